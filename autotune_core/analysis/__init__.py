"""Margins and quality indices of a linear loop."""

from autotune_core.analysis.criteria import INDICES, STUDY_METHODS
from autotune_core.analysis.gain_map import GainPlane, StabilityMap, axis_limits, stability_map
from autotune_core.analysis.indices import Indices, LinearLoop, Response, unit_step_responses
from autotune_core.analysis.margins import MAX_ROBUST_MS, Margins
from autotune_core.analysis.summary import ROBUSTNESS_CODES, Analysis, analyse, without_solver_error
