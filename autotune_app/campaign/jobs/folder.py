"""The files of one campaign, which are all that its process and the web workers share.

It imports little, since a job's process must take its lock before it loads the simulator.
"""

from pathlib import Path
from typing import NamedTuple, Self

from filelock import BaseFileLock, FileLock, Timeout


class JobFolder(NamedTuple):
    path: Path
    spec_file: Path
    record_file: Path
    rows_file: Path
    stop_file: Path
    """While this file exists, the process stops and is not restarted. It holds the reason."""

    @classmethod
    def at(cls, path: Path) -> Self:
        names = ("spec.json", "record.json", "rows.csv", "stop.txt")
        return cls(path, *(path / name for name in names))

    def request_stop(self, reason: str) -> None:
        self.stop_file.write_text(reason, encoding="utf-8", errors="replace")

    def process_lock(self) -> BaseFileLock:
        """The lock that the job's process holds. The system releases it when the process ends."""
        return FileLock(self.path / "process.lock")

    def has_process(self) -> bool:
        try:
            with self.process_lock().acquire(blocking=False):
                return False
        except Timeout:
            return True
