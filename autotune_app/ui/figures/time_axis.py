"""The unit of a time axis."""

from typing import NamedTuple

from autotune_app.ui.figures.curves import Curve, pack, unpack
from autotune_core.basics import time_unit


class TimeAxis(NamedTuple):
    unit: str
    unit_seconds: float

    @classmethod
    def for_span(cls, seconds: float) -> "TimeAxis":
        return cls(*time_unit(seconds))

    @property
    def title(self) -> str:
        return f"time ({self.unit})"

    def scaled(self, points: Curve) -> Curve:
        """The curve with its times converted from seconds to this unit."""
        if self.unit_seconds == 1:
            return points
        return Curve(pack(unpack(points.x) / self.unit_seconds), points.y)
