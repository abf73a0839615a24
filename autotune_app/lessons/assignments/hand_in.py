"""The file that a student hands in: ID, gains, and the assignment's fingerprint."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import NamedTuple

from autotune_core import Gains, InputError
from autotune_core.basics import check_version, errors_at
from autotune_core.controllers import GainsSpec

FORMAT_NAME, FORMAT_VERSION = "autotune-lab hand-in", 1
GAIN_NAMES = {"PI": ("K", "Ti"), "PID": ("K", "Ti", "Td", "N")}


class HandIn(NamedTuple):
    assignment: str
    fingerprint: str
    id: str
    gains: Gains

    def text(self) -> str:
        names = GAIN_NAMES[self.gains.structure]
        gains = {name: value for name, value in asdict(self.gains).items() if name in names}
        data = {"format": FORMAT_NAME, "version": FORMAT_VERSION, **self._asdict(), "gains": gains}
        return json.dumps(data, indent=2) + "\n"

    @classmethod
    def from_data(cls, data: Mapping[str, object]) -> "HandIn":
        """Any other key, such as a claimed result, is ignored."""
        check_version(data, FORMAT_VERSION)
        assignment, fingerprint, student = (_text_at(data, key) for key in cls._fields[:3])
        if not isinstance(gains := data.get("gains"), dict):
            raise InputError("is missing", "gains")
        with errors_at(lambda name: f"gains.{name}"):
            return cls(assignment, fingerprint, student, gains_from_numbers(gains))


def gains_from_numbers(numbers: Mapping[str, object]) -> Gains:
    spec = GainsSpec.from_data({name: numbers.get(name) for name in GAIN_NAMES["PID"]})
    if spec.K is None or spec.Ti is None:
        raise InputError("is missing", "K" if spec.K is None else "Ti")
    return spec.applied_to(Gains(spec.K, spec.Ti))


def _text_at(data: Mapping[str, object], key: str) -> str:
    text = data.get(key)
    if not (isinstance(text, str) and text.strip()):
        raise InputError("is missing, or is not text", key)
    return text
