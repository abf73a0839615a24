"""A run's controller as lines for a device, as C, or as Modelica."""

from autotune_core.controllers.exports.remarks import Export
from autotune_core.simulation.export.targets import TARGETS, code_of, export
from autotune_core.simulation.export.tuned import TunedLoop

__all__ = ["TARGETS", "Export", "TunedLoop", "code_of", "export"]
