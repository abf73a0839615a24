"""A loop with a second plant ahead of the main one, and perhaps a controller around that."""

from typing import Any

from autotune_core.controllers.gains import Gains
from autotune_core.controllers.spec import ControllerSpec
from autotune_core.engine.history import INNER_OUTPUT
from autotune_core.engine.loop import Loop
from autotune_core.engine.path.controller import HELD_OUTPUT
from autotune_core.engine.path.plant import set_plant
from autotune_core.engine.radau import STAGES
from autotune_core.plants.plant import Equilibrium, Plant


class Cascade(Loop):
    """Until `install_inner`, it is one loop around two plants in series.

    Whatever `Loop` does with its controller is done with the selected one: the outer one, unless
    `select` says otherwise. `inner_gain` is to the inner plant what `plant_gain` is to both.
    """

    def __init__(
        self,
        inner_plant: Plant,
        inner_equilibrium: Equilibrium,
        plant: Plant,
        equilibrium: Equilibrium,
        *,
        inner_gain: float,
        **settings: Any,
    ) -> None:
        super().__init__(plant, equilibrium, **settings)
        record, control, inner_output = self.record, inner_equilibrium.input, equilibrium.input
        self._inner = inner = record["inner"]
        set_plant(inner["plant"], inner_plant, inner_equilibrium)
        record["plant"]["delay_line"]["source"] = INNER_OUTPUT
        inner["enabled"], record["accuracy"]["inner_gain"] = True, inner_gain
        record["rest_input"] = control
        for controller in (inner["controller"], self._controller):
            controller["mode"] = HELD_OUTPUT
            controller["u_held"] = controller["u_unlimited"] = control
        self._set_steady_state(control=control, valve=control, input=control)
        self._set_steady_state(inner_setpoint=inner_output, inner_output=inner_output)

    def set_inner_breakpoint(self, knee: float) -> None:
        self._inner["plant"]["knee"] = knee

    def install_inner(self, spec: ControllerSpec, *, steady: bool = False) -> None:
        """Do this before `install`. If `steady`, the inner controller starts in steady state."""
        inner, outer = self._inner, self.record["controller"]
        inner["has_controller"], inner["controller"]["jacobian_row"] = True, 1
        outer["jacobian_row"] = 1 + STAGES
        outer["u_held"] = outer["u_unlimited"] = self.record["now"]["inner_output"]
        self.select(inner=True)
        self.install(spec)
        if spec.u_start is not None:
            self.resume(spec.gains, spec.u_start)
        elif steady:
            self.start_in_steady_state()
        self.select(inner=False)

    def select(self, *, inner: bool) -> None:
        """Choose the controller to act on. The outer must be open while the inner is selected."""
        self._inner["selected"] = inner
        self._controller = (self._inner if inner else self.record)["controller"]
        y0 = self.record["plant"]["rest_input"] if inner else self.record["rest_output"]
        self._rest_output = float(y0)
        self._control_field = "control" if inner else "inner_setpoint"
        self.advance(self.time)

    def open_both(self, control: float | None = None) -> None:
        """Hold the actuator. The inner set point then follows the inner output."""
        self.open()
        self.select(inner=True)
        self.open(control)
        self.select(inner=False)
        self._inner["tracking"] = True

    def resume_both(self, gains: Gains, inner_gains: Gains, b: float | None = None) -> None:
        """From `open_both`, without a bump in either controller."""
        self._inner["tracking"] = False
        self.open(float(self.record["now"]["inner_output"]))
        self.select(inner=True)
        self.resume(inner_gains)
        self.select(inner=False)
        self.resume(gains, b=b)

    @property
    def setpoint(self) -> float:
        if self._inner["selected"]:
            return float(self.record["controller"]["u_held"])
        return super().setpoint

    @property
    def ramping(self) -> bool:
        return not self._inner["selected"] and super().ramping

    def _controller_input(self) -> float:
        if not self._inner["selected"]:
            return super()._controller_input()
        return self.measurement if self._digital else float(self.record["now"]["inner_output"])

    def _feedforward(self) -> float:
        return 0.0 if self._inner["selected"] else super()._feedforward()

    def _set_measurement_resolution(self, resolution: float) -> None:
        (self._inner if self._inner["selected"] else self._sensor)["resolution"] = resolution
