"""A board on a serial line, which runs examples/serial_rig. docs/hardware.md has the protocol."""

import contextlib
import re
import time
from functools import reduce
from operator import xor
from typing import Annotated, Any

from pydantic import Field

from autotune_core.basics.errors import InputError
from autotune_core.hardware.links.link import LinkError, LinkGlitch, LinkSpec
from autotune_core.hardware.links.port import (
    MAX_LINE_BYTES,
    PORT_ERRORS,
    decode_line,
    garbled_line_error,
    port_errors,
)

# Opening the port restarts most boards, and an Uno's boot loader takes two seconds.
_START_SECONDS = 5.0
# An answer may take a sample time, within these bounds.
_MIN_ANSWER_SECONDS, _MAX_ANSWER_SECONDS = 0.3, 2.0
_MIN_WATCHDOG_SAMPLES, _MAX_WATCHDOG_SAMPLES, _MAX_WATCHDOG_SECONDS = 3, 10, 60.0
_MAX_LOST_CONTROLS = 2
_ANSWER = re.compile(
    r"Y (?P<request>\d+) +(?P<reading>\S+) (?P<state>on|safe|timeout|new) (?P<controls>\d+)"
)


class SerialSpec(LinkSpec):
    library, extra, has_watchdog = "serial", "serial", True

    port: Annotated[str, Field(min_length=1, max_length=200)]
    baud: Annotated[int, Field(strict=True, ge=300, le=10**7)] = 115200
    watchdog: Annotated[float, Field(strict=True, ge=0.05, le=86400)] | None = None
    """Seconds with no control, after which the board writes the safe one."""

    def check_rig(self, sample_time: float, limits: tuple[float, float], safe: float) -> None:
        least = _MIN_WATCHDOG_SAMPLES * sample_time
        most = max(_MAX_WATCHDOG_SAMPLES * sample_time, _MAX_WATCHDOG_SECONDS)
        if self.watchdog and not least <= self.watchdog <= most:
            cause = f"is in seconds, and must be from {least:g} to {most:g}"
            raise InputError(cause, "link.watchdog")

    def build(self, sample_time: float, safe_control: float) -> "SerialLink":
        watchdog = self.watchdog or max(1.0, _MIN_WATCHDOG_SAMPLES * sample_time)
        timeout = min(max(sample_time, _MIN_ANSWER_SECONDS), _MAX_ANSWER_SECONDS)
        return SerialLink(self, f"S {safe_control:.7g} {round(1000 * watchdog)}", timeout)


def with_checksum(text: str) -> str:
    """With the checksum of NMEA 0183: the exclusive or of its bytes."""
    return f"{text}*{reduce(xor, text.encode('latin-1'), 0):02X}"


class SerialLink:
    def __init__(self, spec: SerialSpec, safe_command: str, timeout: float) -> None:
        self._spec, self._safe_command, self._timeout = spec, safe_command, timeout
        self._port: Any = None
        self._request_number = self._controls_sent = self._lost_in_a_row = 0
        self._write_pending = False

    def open(self) -> None:
        import serial

        timeouts = {"timeout": self._timeout, "write_timeout": self._timeout}
        try:
            self._port = serial.Serial(self._spec.port, self._spec.baud, exclusive=True, **timeouts)
        except PORT_ERRORS as error:
            fix = "Check link.port, and close a serial monitor."
            raise LinkError("link-lost", f"The port does not open ({error}). {fix}") from None
        deadline = time.monotonic() + _START_SECONDS
        while True:
            try:
                return self.make_safe()
            except LinkGlitch as error:
                if time.monotonic() > deadline:
                    fix = "Check link.baud, and that the board runs the sketch serial_rig."
                    raise LinkError(error.code, f"{error} {fix}") from None

    def read(self) -> float:
        answer = self._query()
        reading, state = answer["reading"], answer["state"]
        if state == "timeout":
            raise LinkError("watchdog", "The board's watchdog stopped it: no control came in time.")
        if state == "new":
            raise LinkError("board-restarted", "The board has restarted.")
        self._check_last_control(int(answer["controls"]))
        try:
            return float(reading)
        except ValueError:
            raise garbled_line_error(reading) from None

    def write(self, control: float) -> None:
        """It has no answer of its own, which would cost a second round trip."""
        self._send(f"U {control:.7g}")
        self._controls_sent, self._write_pending = (self._controls_sent + 1) % 256, True

    def make_safe(self) -> None:
        self._send(self._safe_command)
        self._controls_sent, self._lost_in_a_row, self._write_pending = 0, 0, False
        if self._query()["state"] != "safe":
            raise LinkGlitch("garbled-line", "The board did not take the safe control.")

    def close(self) -> None:
        if self._port:
            with contextlib.suppress(*PORT_ERRORS):
                self._port.reset_output_buffer()  # Or closing waits for a board that does not read.
            with contextlib.suppress(*PORT_ERRORS):
                self._port.close()

    def _check_last_control(self, controls_received: int) -> None:
        if not self._write_pending:
            return
        is_lost = controls_received != self._controls_sent
        self._controls_sent, self._write_pending = controls_received, False
        self._lost_in_a_row = self._lost_in_a_row + 1 if is_lost else 0
        if is_lost:
            error_type = LinkError if self._lost_in_a_row > _MAX_LOST_CONTROLS else LinkGlitch
            cause = "The lines with the control reach the board garbled, or not at all."
            raise error_type("garbled-line", cause)

    def _send(self, text: str) -> None:
        # The first line end closes whatever half of a line the board holds.
        with port_errors():
            self._port.write(f"\n{with_checksum(text)}\n".encode())

    def _query(self) -> re.Match[str]:
        """Late answers to earlier requests are passed over, and so is other output."""
        self._request_number = (self._request_number + 1) % 1000
        with port_errors():
            self._port.read(self._port.in_waiting)
        self._send(f"R {self._request_number}")
        deadline, line = time.monotonic() + self._timeout, ""
        while time.monotonic() < deadline or not line:
            with port_errors():
                received = self._port.read_until(size=MAX_LINE_BYTES)
            if line and not received:
                break
            line = decode_line(received) or " "
            text = line.rpartition("*")[0]
            answer = _ANSWER.fullmatch(text) if with_checksum(text) == line else None
            if answer and int(answer["request"]) == self._request_number:
                return answer
            if not answer and (text or line.startswith("Y ")):
                break
        raise garbled_line_error(line)
