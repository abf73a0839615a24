"""The process that runs one campaign. It outlives a web worker, but not the server."""

import contextlib
import logging
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil

from autotune_app.campaign.jobs.folder import JobFolder
from autotune_app.hosting.logs import log_to_standard_output

MAX_RUN_SECONDS = 3600
_POLL_SECONDS = 0.1
# This process only waits and writes. Those that run the cases go lower still.
_LOW_PRIORITY = psutil.IDLE_PRIORITY_CLASS if sys.platform == "win32" else 10
# gunicorn loads the app before it forks, so in each worker this is the master.
_SERVER_PID = os.getpid()
_IMPORT_ROOT = Path(__file__).parents[3]


def launch(folder: JobFolder, workers: int) -> None:
    """Returns once the new process holds the folder's lock, or has died."""
    command = [sys.executable, "-m", __name__, str(folder.path), str(workers), str(_SERVER_PID)]
    process = subprocess.Popen(
        command,
        cwd=_IMPORT_ROOT,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,  # A traceback there may quote the user's spec.
    )
    threading.Thread(target=process.wait, daemon=True).start()
    while process.returncode is None and not folder.has_process():
        time.sleep(0.02)


def _main(folder: JobFolder, workers: int, server: psutil.Process) -> None:
    with folder.process_lock():
        with contextlib.suppress(psutil.AccessDenied):  # The server's own is lower already.
            psutil.Process().nice(_LOW_PRIORITY)
        threading.Thread(target=_watch_for_stop, args=(folder, server), daemon=True).start()
        log_to_standard_output()
        try:
            _run(folder, workers)
        except Exception:
            logging.exception("A campaign failed")
            folder.request_stop("It failed. The server's log says where.")
        _exit_now()


def _run(folder: JobFolder, workers: int) -> None:
    from autotune_core import InputError
    from autotune_core.campaign import CampaignSpec, run_campaign

    try:
        spec = CampaignSpec.model_validate_json(folder.spec_file.read_bytes())
        run_campaign(spec, folder.rows_file, workers=workers, low_priority=True)
    except InputError as error:
        subject = "Its table" if error.field == str(folder.rows_file) else f"{error.field}:"
        folder.request_stop(f"{subject} {error.message}.")


def _watch_for_stop(folder: JobFolder, server: psutil.Process) -> None:
    """In a thread, so that a stop is prompt even while the simulator loads or a case is slow."""
    deadline = time.monotonic() + MAX_RUN_SECONDS
    try:
        while server.is_running() and server.status() != psutil.STATUS_ZOMBIE:
            if time.monotonic() > deadline:
                folder.request_stop("It reached the time limit of one hour.")
            if folder.stop_file.exists():
                break
            time.sleep(_POLL_SECONDS)
    finally:
        _exit_now()


def _exit_now() -> None:
    """End this process and its children. A half-written row is dropped on resuming."""
    for child in psutil.Process().children():
        with contextlib.suppress(psutil.Error):
            child.terminate()
    os._exit(0)


if __name__ == "__main__":
    _main(JobFolder.at(Path(sys.argv[1])), int(sys.argv[2]), psutil.Process(int(sys.argv[3])))
