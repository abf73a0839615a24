"""The server's side of the rig: its process, its latest state, and the operator's key."""

import contextlib
import itertools
import multiprocessing
import secrets
import threading
from collections import deque
from collections.abc import Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from autotune_app.rig import view
from autotune_app.rig.process import END_ACTION, Update, run_rig
from autotune_core import InputError
from autotune_core.autotuners import BUILT_IN_VARIANTS
from autotune_core.hardware import RecordRow, Rig

_ENDED_TEXT = "The rig's process has ended. Check the plant, and start the server again."


class RigClient:
    def __init__(self, rig: Rig, record_path: Path, pipe: Connection) -> None:
        self.rig, self.record_path, self.operator_key = rig, record_path, secrets.token_urlsafe(16)
        self.variants = tuple(dict.fromkeys((rig.default_variant, *BUILT_IN_VARIANTS)))
        self._pipe, self._send_lock, self._state_lock = pipe, threading.RLock(), threading.Lock()
        self._rows: deque[RecordRow] = deque(maxlen=view.trend_row_count(rig))
        self._row_count, self._static_data = 0, view.static_data(rig)
        self._view: dict[str, Any] = {}
        self._run_id = secrets.token_hex(4)

    def state(self, since: int, run_id: str) -> dict[str, Any]:
        """The state, with the rows after the first `since`, or all if `run_id` is an old run ID."""
        with self._state_lock:
            count = self._row_count - since if run_id == self._run_id else len(self._rows)
            rows = list(itertools.islice(reversed(self._rows), max(count, 0)))[::-1]
            trend = {"rows": rows, "count": self._row_count, "run": self._run_id}
            return self._static_data | self._view | trend

    def send(self, action: str, variant: str = "") -> None:
        with self._send_lock, contextlib.suppress(OSError):
            self._pipe.send((action, variant))

    def end(self) -> None:
        self.send(END_ACTION)

    def receive(self) -> None:
        """Waits for one update and stores it. Raises `InputError` if the process has ended."""
        try:
            update: Update | str = self._pipe.recv()
        except (EOFError, OSError):
            raise InputError(_ENDED_TEXT) from None
        if isinstance(update, str):
            raise InputError(update)
        with self._state_lock:
            self._rows.extend(update.rows)
            self._row_count, self._view = self._row_count + len(update.rows), update.view

    def receive_forever(self) -> None:
        try:
            while True:
                self.receive()
        except InputError as error:
            message = _ENDED_TEXT if str(error) == _ENDED_TEXT else f"{error}. {_ENDED_TEXT}"
            self._view = self._view | {"mode": "ended", "message": message, "tone": "bad"}


@contextlib.contextmanager
def open_rig_client(rig: Rig, record_path: Path) -> Iterator[RigClient]:
    """Starts the rig's process, which writes the safe control on exit.

    Raises `InputError` if the link to the hardware does not open.
    """
    parent_pipe, child_pipe = multiprocessing.Pipe()
    context = multiprocessing.get_context("spawn")
    process = context.Process(target=run_rig, args=(rig, record_path, child_pipe))
    process.start()
    child_pipe.close()
    client = RigClient(rig, record_path, parent_pipe)
    try:
        client.receive()
        threading.Thread(target=client.receive_forever, daemon=True).start()
        yield client
    finally:
        client.end()
        process.join()
