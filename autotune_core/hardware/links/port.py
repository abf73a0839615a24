"""What the links on a serial port share."""

import contextlib
import sys
from collections.abc import Iterator

from autotune_core.hardware.links.link import LinkError, LinkGlitch

# pyserial raises the first two, and lets those of termios through. `tclab` adds the third.
PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError, RuntimeError)
if sys.platform != "win32":
    import termios

    PORT_ERRORS += (termios.error,)

MAX_LINE_BYTES = 256


@contextlib.contextmanager
def port_errors() -> Iterator[None]:
    try:
        yield
    except PORT_ERRORS as error:
        raise LinkError("link-lost", f"The link was lost ({error}).") from None


def decode_line(line: bytes) -> str:
    """The text of a complete line. A partial one, which pyserial returns on a timeout, raises."""
    if not line:
        cause = "The readings have stopped: the board does not answer."
        raise LinkGlitch("readings-stopped", cause)
    if not line.endswith(b"\n"):
        raise LinkGlitch("garbled-line", f"The board sent a half-written line, {printable(line)}.")
    return line.strip().decode("latin-1")


def garbled_line_error(line: str) -> LinkGlitch:
    return LinkGlitch("garbled-line", f"The board sent a garbled line, {printable(line.encode())}.")


def printable(line: bytes) -> str:
    """The start of the line in quotes, with unprintable bytes replaced by ?."""
    return "“" + "".join(chr(byte) if 32 <= byte < 127 else "?" for byte in line[:40]) + "”"
