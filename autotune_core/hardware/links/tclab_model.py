"""The `tclab` package's model of its board. Its time moves on by one sample at each write."""

import contextlib
import io
import random
from typing import Annotated

from pydantic import Field

from autotune_core.hardware.links.link import Link
from autotune_core.hardware.links.tclab_board import TCLabHeaterSpec


class TCLabModelSpec(TCLabHeaterSpec):
    is_simulated = True

    seed: Annotated[int, Field(strict=True, ge=0)] = 0

    def build(self, sample_time: float, safe_control: float) -> Link:
        return TCLabModelLink(self, sample_time)


class TCLabModelLink:
    def __init__(self, spec: TCLabModelSpec, sample_time: float) -> None:
        from tclab import TCLabModel

        with contextlib.redirect_stdout(io.StringIO()):
            self.model = TCLabModel(synced=False)
        self.model.tlast = 0.0  # Or it starts at the package's own clock.
        self._spec, self._sample_time = spec, sample_time
        self._set_heater = getattr(self.model, f"Q{spec.heater}")

    def open(self) -> None:
        random.seed(self._spec.seed)  # The model draws its noise from here.

    def read(self) -> float:
        return float(getattr(self.model, f"T{self._spec.heater}"))

    def write(self, control: float) -> None:
        self._set_heater(control)
        self.model.update(self.model.tlast + self._sample_time)

    def make_safe(self) -> None:
        self._set_heater(0)

    def close(self) -> None:
        """There is no port."""
