"""Standard output and error, on which a failed write does not stop the command; progress bars."""

import contextlib
import errno
import io
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from autotune_core import InputError

# The reader, such as `head`, has closed the pipe. Windows calls that an invalid argument.
_CLOSED_PIPE_ERRNOS = (errno.EPIPE, errno.EINVAL)


class _SafeStream:
    """A stream that notes a failure to write in place of raising it."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # There is none if it was closed at the start.
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError as error:
            self.failure = error
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self.failure = error

    def finish(self) -> None:
        self.flush()
        if self.failure:  # Or Python would try the rest again as it ends, and complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())


@contextlib.contextmanager
def safe_stderr() -> Iterator[None]:
    """Progress and messages that cannot be shown are dropped."""
    stream: Any = _SafeStream(sys.stderr)
    try:
        with contextlib.redirect_stderr(stream):
            yield
    finally:
        stream.finish()


@contextlib.contextmanager
def checked_stdout() -> Iterator[None]:
    """Raises `InputError` at the end if a write failed, other than to a closed pipe."""
    if hasattr(sys.stdout, "reconfigure"):  # A console's code page may lack ° or α.
        sys.stdout.reconfigure(errors="replace")
    stream: Any = _SafeStream(sys.stdout)
    try:
        with contextlib.redirect_stdout(stream):
            yield
    finally:
        stream.finish()
        if stream.failure and stream.failure.errno not in _CLOSED_PIPE_ERRNOS:
            raise InputError(f"cannot be written ({stream.failure.strerror})", "standard output")


def progress_bar(items: Any = None, **options: Any) -> Any:
    """A tqdm bar, which is redrawn seldom if standard error is no terminal."""
    from tqdm import tqdm

    return tqdm(items, mininterval=0.1 if sys.stderr.isatty() else 10, **options)
