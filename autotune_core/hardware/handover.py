"""Exports gains that were found on a rig, as code or settings for its device."""

from dataclasses import replace

from autotune_core.basics.errors import InputError
from autotune_core.controllers.exports.comments import Export
from autotune_core.controllers.gains import Gains
from autotune_core.controllers.handover import DeviceOverrides, Handover, Sourced, sourced_text
from autotune_core.hardware.rig import Rig


def export_for_rig(rig: Rig, gains: Gains, setpoint: float) -> Export:
    """If the gains cannot be exported, the text is empty and a warning says why."""
    device, control, unit = rig.target_device, rig.control, rig.measurement.unit or None
    scale = control.full_scale or (100.0 if control.unit == "%" else None)
    try:
        setup = DeviceOverrides(*rig.limits, scale, measurement_unit=unit).loop_setup()
        control_unit = sourced_text(control.unit, "given")
        setup = replace(setup, control_unit=control_unit, setpoint=Sourced(setpoint, "given"))
        inferred_scale = device.infer_full_scale(*rig.limits)
        if device.needs_full_scale and not scale and inferred_scale:
            setup = setup.assuming_full_scale(inferred_scale)
        handover = Handover(
            **vars(device.complete_setup(setup)),
            gains=Sourced(gains, "derived"),
            sample_time=Sourced(rig.sample_time, "given"),
            b=Sourced(device.b.nearest(1.0), "device"),
            c=Sourced(device.c.nearest(0.0), "device"),
        )
        return device.export(handover)
    except InputError as error:
        return Export("", (device.no_export_warning(error),))
