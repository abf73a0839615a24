"""A run's controller as lines for a device, as C, or as Modelica."""

from autotune_core.export.handover import handover_from_run, loop_setup_of, with_device_limits
from autotune_core.export.targets import TARGETS, export_code
from autotune_core.export.tuned_loop import TunedLoop
