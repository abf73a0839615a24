"""The rig's own process, in which no request to the server can hold up a sample.

It takes actions from a pipe and sends updates back. If the server dies, the pipe closes, and this
process writes the safe control and ends.
"""

import contextlib
import sys
import time
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from autotune_app.rig import view
from autotune_app.rig.texts import safe_control_text
from autotune_core import InputError
from autotune_core.hardware import RecordFile, RecordRow, Rig, Sampler, run_sampler

OPERATOR_TIMEOUT_SECONDS = 10.0
HEARTBEAT, END_ACTION = "here", "end"
_UPDATE_INTERVAL_SECONDS = 0.1
_INITIAL_SPEED, _MIN_SPEED, _MAX_SPEED = 16.0, 1.0, 256.0  # Times real time.


class Update(NamedTuple):
    rows: list[RecordRow]
    view: dict[str, Any]


def _move_setpoint(sign: int, sampler: Sampler, rig: Rig) -> None:
    with contextlib.suppress(InputError):  # At the safe band's edge it stays.
        sampler.loop.set_setpoint(round(sampler.loop.setpoint + sign * view.setpoint_step(rig), 12))


def _move_control(sign: int, sampler: Sampler, rig: Rig) -> None:
    if sampler.loop.mode == "manual":
        sampler.loop.manual(sampler.loop.control + sign * view.control_step(rig))


def _change_speed(factor: float, sampler: Sampler, _: Rig) -> None:
    sampler.clock.set_speed(min(max(factor * sampler.clock.speed, _MIN_SPEED), _MAX_SPEED))


ACTIONS: dict[str, Callable[[Sampler, Rig], None]] = {
    "stop": lambda sampler, _: sampler.loop.stop(),
    "manual": lambda sampler, _: sampler.loop.manual(),
    "automatic": lambda sampler, _: sampler.loop.automatic(),
    "abort": lambda sampler, _: sampler.loop.abort(),
    "decline": lambda sampler, _: sampler.loop.abort(),
    "accept": lambda sampler, _: sampler.loop.accept(),
    "setpoint-up": partial(_move_setpoint, 1),
    "setpoint-down": partial(_move_setpoint, -1),
    "control-up": partial(_move_control, 1),
    "control-down": partial(_move_control, -1),
    "faster": partial(_change_speed, 2),
    "slower": partial(_change_speed, 0.5),
}
"""All but `autotune`, which names its variant."""


def run_rig(rig: Rig, record_path: Path, server_pipe: Connection) -> None:
    """Runs the rig and sends updates to `server_pipe`. An `InputError` is sent as its text."""
    record, sampler = RecordFile(record_path, rig), None
    try:
        with (
            run_sampler(rig, speed=_INITIAL_SPEED) as sampler,
            contextlib.suppress(EOFError, OSError),
        ):
            while sampler.thread.is_alive():
                record.append(rows := sampler.take_rows())
                server_pipe.send(Update(rows, view.faceplate_data(rig, sampler.report)))
                _handle_actions(server_pipe, sampler, rig)
        record.append(sampler.take_rows())
    except InputError as error:
        with contextlib.suppress(OSError):
            server_pipe.send(str(error))
    except KeyboardInterrupt:  # Before the first sample.
        return
    finally:
        if sampler:
            message = safe_control_text(rig, sampler.report)
            print(f"{message} The record is in {record_path}.", file=sys.stderr)


def _handle_actions(server_pipe: Connection, sampler: Sampler, rig: Rig) -> None:
    """Handles the server's actions until the next update is due."""
    deadline = time.monotonic() + _UPDATE_INTERVAL_SECONDS
    while (seconds_left := deadline - time.monotonic()) > 0 and server_pipe.poll(seconds_left):
        action, variant = server_pipe.recv()
        sampler.operator_deadline = time.monotonic() + OPERATOR_TIMEOUT_SECONDS
        if action == "autotune":
            sampler.request(partial(sampler.loop.autotune, variant))
        elif action == END_ACTION:
            sampler.end()
        elif action != HEARTBEAT:
            sampler.request(partial(ACTIONS[action], sampler, rig))
