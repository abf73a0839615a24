"""A co-simulation FMU, which moves under its own solver."""

import math
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from autotune_core.basics.errors import InputError
from autotune_core.basics.schema import suggest
from autotune_core.own_plant.models.black_box import RELATIVE_STEP
from autotune_core.own_plant.models.model import PlantFailure

_REAL_TYPES = ("Real", "Float64")


class Fmu:
    """The unpacked file. `ports` names the input and the output, if it has several."""

    def __init__(self, path: Path, ports: tuple[Any, Any], parameters: Mapping[str, Any]) -> None:
        try:
            import fmpy
        except ImportError:
            raise InputError("an FMU needs FMPy: pip install 'autotune-lab[fmi]'") from None
        self.folder, self.parameters = tempfile.mkdtemp(), dict(parameters)
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        try:
            fmpy.extract(path, self.folder)
            description = fmpy.read_model_description(self.folder, validate=False)
        except Exception as error:
            raise InputError(f"cannot be read as an FMU ({error})", str(path)) from None
        if description.coSimulation is None or description.fmiVersion == "1.0":
            raise InputError("export it again, for co-simulation under FMI 2 or 3", str(path))
        if fmpy.platform not in fmpy.supported_platforms(self.folder):
            raise InputError(f"holds no code for {fmpy.platform}; export it for that", str(path))
        self.description = description
        names = [variable.name for variable in description.modelVariables]
        for name in parameters.keys() - set(names):
            raise InputError(f"has no “{name}”; {suggest(name, names[:200])}", "parameters")
        self.input = self._variable(ports[0], "input")
        self.output = self._variable(ports[1], "output")

    @property
    def fixed_step(self) -> float | None:
        """The communication step size if the FMU requires a fixed one, else None."""
        if self.description.coSimulation.canHandleVariableCommunicationStepSize:
            return None
        if step := getattr(self.description.defaultExperiment, "stepSize", None):
            return float(step)
        raise InputError("is missing, and the FMU takes steps of one length; give it", "period")

    def _variable(self, name: Any, causality: str) -> Any:
        variables = self.description.modelVariables
        reals = {each.name: each for each in variables if each.type in _REAL_TYPES}
        candidates = [each.name for each in reals.values() if each.causality == causality]
        if name is None and len(candidates) == 1:
            return reals[candidates[0]]
        # Any real variable can serve as the output.
        if isinstance(name, str) and name in (reals if causality == "output" else candidates):
            return reals[name]
        fix = suggest(name, candidates) if candidates else f"it declares no real {causality}"
        raise InputError(f"must name a variable of the FMU; {fix}", causality)


def check_multiple_instances(fmu: Fmu, u: float, concurrent: bool) -> None:
    """Refuse an FMU that cannot be started again or, if that is needed, run in two copies."""
    FmuInstance(fmu, u)  # A failure here has another cause.
    try:
        first = FmuInstance(fmu, u)
        if not concurrent:
            return
        first_input = first.input_value
        # Copies that keep their variables in one place also share their input.
        FmuInstance(fmu, u + RELATIVE_STEP * (abs(u) or 1))
        if first.input_value == first_input:
            return
        cause = "two copies of it share their variables"
    except PlantFailure as failure:
        cause = f"on a later start, {failure}"
    raise InputError(
        f"this FMU can be instantiated only once in a process ({cause}), but each trial run needs "
        "a copy of its own. Export it with support for multiple instances",
        "plant",
    )


class FmuInstance:
    """One running copy of an FMU, from its own start values at time 0."""

    def __init__(self, fmu: Fmu, u: float) -> None:
        from fmpy.simulation import apply_start_values, instantiate_fmu

        self._fmu = fmu  # Its folder lasts as long as this does.
        self._input, self._output = [fmu.input.valueReference], [fmu.output.valueReference]
        try:
            self._slave = slave = instantiate_fmu(fmu.folder, fmu.description, "CoSimulation")
            # The library stays loaded: some do not survive being unloaded.
            if fmu.description.fmiVersion == "2.0":
                self._set, self._get, free = slave.setReal, slave.getReal, slave.fmi2FreeInstance
                slave.setupExperiment(startTime=0.0)
            else:
                self._set, self._get = slave.setFloat64, slave.getFloat64
                free = slave.fmi3FreeInstance
            weakref.finalize(self, free, slave.component)
            apply_start_values(slave, fmu.description, fmu.parameters)
            slave.enterInitializationMode()
            self._set(self._input, [u])
            slave.exitInitializationMode()
            self.output = float(self._get(self._output)[0])
        except Exception as error:
            raise PlantFailure.from_error(error) from error

    @property
    def input_value(self) -> float:
        return float(self._get(self._input)[0])

    def __call__(self, start: float, end: float, u: float) -> float:
        try:
            self._set(self._input, [u])
            outcome = self._slave.doStep(start, end - start)
            self.output = float(self._get(self._output)[0])
        except Exception as error:
            raise PlantFailure.from_error(error) from error
        if outcome and outcome[1]:  # FMI 3 says so here, where FMI 2 raises.
            raise PlantFailure("the FMU asked to end the simulation")
        if not math.isfinite(self.output):
            raise PlantFailure.not_finite(self.output, u)
        return self.output
