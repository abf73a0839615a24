"""A TCLab board, through the `tclab` package. Its firmware has no watchdog."""

import contextlib
import io
from typing import Annotated, Any, Literal

from pydantic import Field

from autotune_core.basics.errors import InputError
from autotune_core.hardware.links.link import Link, LinkError, LinkGlitch, LinkSpec
from autotune_core.hardware.links.port import (
    MAX_LINE_BYTES,
    PORT_ERRORS,
    decode_line,
    garbled_line_error,
    port_errors,
)

_TIMEOUT_SECONDS = 0.5
# Older firmware answers with the whole per cent that it took.
_ECHO_TOLERANCE_PERCENT = 1.0


class TCLabHeaterSpec(LinkSpec):
    library, extra = "tclab", "tclab"

    heater: Literal[1, 2] = 1

    def check_rig(self, sample_time: float, limits: tuple[float, float], safe: float) -> None:
        if limits[0] < 0 or limits[1] > 100:
            raise InputError("must have min and max within 0 to 100, in per cent", "control")
        if safe:
            raise InputError("must be 0, which switches the heater off", "control.safe")


class TCLabSpec(TCLabHeaterSpec):
    port: Annotated[str, Field(max_length=200)] = ""
    """A part of the port's name. Left empty, the package takes the first USB serial device."""

    def build(self, sample_time: float, safe_control: float) -> Link:
        return TCLabLink(self)


class TCLabLink:
    def __init__(self, spec: TCLabSpec) -> None:
        self._spec, self._port = spec, spec.port
        self._board: Any = None

    def open(self) -> None:
        from tclab import TCLab

        # Made in two steps, so that `close` has its port even if the handshake fails.
        self._board = TCLab.__new__(TCLab)
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                self._board.__init__(self._port)
            self._port = self._board.port  # So that no other board is taken after a loss.
            self._board.sp.timeout = self._board.sp.write_timeout = _TIMEOUT_SECONDS
        except PORT_ERRORS as error:
            cause = f"No TCLab answers ({error}). Check its USB cable, its firmware and link.port."
            raise LinkError("link-lost", cause) from None
        self.make_safe()

    def read(self) -> float:
        return self._query(f"T{self._spec.heater}")

    def write(self, control: float) -> None:
        self._set_heater(self._spec.heater, control)

    def make_safe(self) -> None:
        self._set_heater(1, 0)
        self._set_heater(2, 0)

    def close(self) -> None:
        """The package's own `close` fails on a lost board, and then refuses any other."""
        from tclab import tclab

        tclab._connected = False
        with contextlib.suppress(AttributeError, *PORT_ERRORS):
            self._board.sp.close()

    def _set_heater(self, heater: int, power: float) -> None:
        echoed = self._query(f"Q{heater} {power:.2f}")
        if not abs(echoed - power) <= (_ECHO_TOLERANCE_PERCENT if power else 0):
            cause = f"The board took a garbled line as a power of {echoed:g} for {power:.3g}."
            raise LinkGlitch("garbled-line", cause)

    def _query(self, command: str) -> float:
        """The package's own `receive` takes half a line for a whole one."""
        with port_errors():
            self._board.sp.reset_input_buffer()
            self._board.send(command)
            line = decode_line(self._board.sp.read_until(size=MAX_LINE_BYTES))
        try:
            return float(line)
        except ValueError:
            raise garbled_line_error(line) from None
