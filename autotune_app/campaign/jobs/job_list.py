"""A visitor's campaigns. Their state is in files, so any web worker can answer for them."""

import contextlib
import os
import shutil
import time
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

from filelock import FileLock, Timeout
from pydantic import BaseModel, ValidationError

from autotune_app.campaign.jobs.folder import JobFolder
from autotune_app.campaign.jobs.process import launch
from autotune_app.hosting.settings import settings
from autotune_core import InputError
from autotune_core.campaign import CampaignSpec, CaseNumbering, Cases
from autotune_core.tuning import CSV_HEADER, parse_rows

LIFETIME_SECONDS = 7 * 24 * 3600
MAX_JOBS_PER_VISITOR, MAX_JOBS = 5, 200
MAX_RESTARTS = 2
_LOCK_TIMEOUT_SECONDS = 10
_CSV_TAIL_BYTES = 1 << 17


class _JobRecord(BaseModel):
    title: str
    total: int
    started: float
    revivals: int = 0
    """How many times the process has been restarted after dying."""


class Job(NamedTuple):
    """`id` is the spec's fingerprint, so the same cases are one campaign for each visitor."""

    id: str
    title: str
    cases_done: int
    case_count: int
    started: float
    state: Literal["running", "stopping", "stopped", "finished"]
    stop_reason: str
    folder: JobFolder

    @property
    def is_active(self) -> bool:
        return self.state in ("running", "stopping")

    @property
    def progress_text(self) -> str:
        return f"{self.cases_done:,} of {self.case_count:,} cases"


def check_case_count(count: int) -> None:
    if count > (limit := settings().max_campaign_cases):
        raise InputError(
            f"this server runs up to {limit:,} cases in a campaign, and this one has {count:,}; "
            "ask for fewer, or run it with “autotune-lab campaign”"
        )


def start(visitor: str, spec: CampaignSpec, title: str) -> None:
    """Begin a campaign, or go on with the visitor's earlier one of the same cases."""
    check_case_count(total := spec.case_count)
    Cases(spec).check_plugins()
    with _locked_root() as root:
        folder = JobFolder.at(root / f"{visitor}-{spec.fingerprint}")
        if not folder.path.exists() or folder.stop_file.exists() or not folder.has_process():
            if _cases_done(folder) < total:
                _check_capacity(root, visitor)
            folder.path.mkdir(exist_ok=True)
            folder.spec_file.write_text(spec.model_dump_json(), encoding="utf-8")
            folder.stop_file.unlink(missing_ok=True)
            _save_and_launch(folder, _JobRecord(title=title, total=total, started=time.time()))
        _delete_expired(root, visitor)


def cancel(visitor: str) -> None:
    """Stop the visitor's unfinished campaigns. The rows so far are kept."""
    with _locked_root() as root:
        for folder, record in _job_records(root, visitor):
            if _cases_done(folder) < record.total and not folder.stop_file.exists():
                folder.request_stop("You cancelled it.")


def remove(job: Job) -> None:
    with _locked_root():
        _delete(job.folder)


def jobs_of(visitor: str) -> list[Job]:
    """The newest first. One whose process has died is started again here, where it left off."""
    with _locked_root() as root:
        _delete_expired(root, visitor)
        records = _job_records(root, visitor)
        return [_refresh_job(folder, record, visitor) for folder, record in records]


def find(visitor: str, job_id: object) -> Job | None:
    return next((job for job in jobs_of(visitor) if job.id == job_id), None)


def spec_of(folder: JobFolder) -> CampaignSpec:
    try:
        return CampaignSpec.model_validate_json(folder.spec_file.read_bytes())
    except (OSError, ValidationError):
        raise InputError("the campaign's files are damaged; remove it and start again") from None


@contextlib.contextmanager
def _locked_root() -> Iterator[Path]:
    """The folder of all campaigns, for one thread of one worker at a time."""
    root = settings().work_dir / "campaigns"
    try:
        root.mkdir(exist_ok=True)
        with FileLock(root.with_suffix(".lock"), _LOCK_TIMEOUT_SECONDS):
            yield root
    except Timeout:
        raise InputError("the server is busy with campaigns; try again in a moment") from None
    except OSError as error:
        raise InputError(
            f"the server cannot keep campaigns ({error.strerror}); tell its administrator"
        ) from None


def _job_records(root: Path, visitor: str = "*") -> list[tuple[JobFolder, _JobRecord]]:
    """The newest first. A folder with no readable record is deleted."""
    jobs = []
    for folder in map(JobFolder.at, root.glob(f"{visitor}-*/")):
        try:
            record = _JobRecord.model_validate_json(folder.record_file.read_bytes())
        except (OSError, ValidationError):
            _delete(folder)
            continue
        # The first release counted every combination as a case.
        with contextlib.suppress(InputError):
            numbering = _numbering(folder)
            record.total = numbering.cases_below(numbering.end)
        jobs.append((folder, record))
    return sorted(jobs, key=lambda job: -job[1].started)


@lru_cache(maxsize=2 * MAX_JOBS)
def _numbering(folder: JobFolder) -> CaseNumbering:
    """It never changes, since a folder is named after its cases."""
    return spec_of(folder).numbering


def _refresh_job(folder: JobFolder, record: _JobRecord, visitor: str) -> Job:
    # In this order, since a process may write its last rows and end in between.
    alive, done = folder.has_process(), _cases_done(folder)
    job_id = folder.path.name.rpartition("-")[2]
    job = Job(job_id, record.title, done, record.total, record.started, "running", "", folder)
    if done >= record.total:
        return job._replace(state="finished")
    if not alive and not folder.stop_file.exists():
        _restart(folder, record, visitor)
    if folder.stop_file.exists():
        reason = folder.stop_file.read_text(encoding="utf-8", errors="replace")
        return job._replace(state="stopping" if alive else "stopped", stop_reason=reason)
    return job


def _restart(folder: JobFolder, record: _JobRecord, visitor: str) -> None:
    if record.revivals >= MAX_RESTARTS:
        folder.request_stop(f"Its process died {MAX_RESTARTS + 1} times.")
        return
    try:
        check_case_count(record.total)
        _check_capacity(folder.path.parent, visitor)
    except InputError as error:
        folder.request_stop(f"Its process died, and {error.message}.")
    else:
        _save_and_launch(folder, record.model_copy(update={"revivals": record.revivals + 1}))


def _save_and_launch(folder: JobFolder, record: _JobRecord) -> None:
    # In one step, so that a worker killed here leaves a whole record.
    temporary_file = folder.record_file.with_suffix(".new")
    temporary_file.write_text(record.model_dump_json(), encoding="utf-8")
    temporary_file.replace(folder.record_file)
    if _cases_done(folder) < record.total:
        launch(folder, settings().campaign_workers)


def _check_capacity(root: Path, visitor: str) -> None:
    limit = settings().max_campaigns
    running = [
        folder.path.name
        for folder, record in _job_records(root)
        if folder.has_process() and _cases_done(folder) < record.total
    ]
    if not limit:
        raise InputError("this server runs no campaigns; use “autotune-lab campaign”")
    if any(name.startswith(f"{visitor}-") for name in running):
        raise InputError("you have a campaign running; wait for it, or cancel it")
    if len(running) >= limit:
        raise InputError(
            f"this server is running as many campaigns as it may at once ({limit}); try again soon"
        )


def _cases_done(folder: JobFolder) -> int:
    """The number of finished cases, from the last whole line: rows are written in case order."""
    try:
        with folder.rows_file.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - _CSV_TAIL_BYTES, 0))
            last_lines = file.read().split(b"\n")[1:-1][-1:]
        lines = [CSV_HEADER, *(line.decode(errors="replace") + "\n" for line in last_lines)]
        next_case = max((row.case + 1 for row in parse_rows(lines)), default=0)
        return _numbering(folder).cases_below(next_case)
    except (OSError, InputError):
        return 0


def _delete_expired(root: Path, visitor: str) -> None:
    cutoff_time = time.time() - LIFETIME_SECONDS
    for owner, max_jobs in ((visitor, MAX_JOBS_PER_VISITOR), ("*", MAX_JOBS)):
        for position, (folder, record) in enumerate(_job_records(root, owner)):
            if position >= max_jobs or record.started < cutoff_time:
                _delete(folder)


def _delete(folder: JobFolder) -> None:
    if not folder.has_process():
        shutil.rmtree(folder.path, ignore_errors=True)
