"""Rigs, and the real-time loop that runs a controller and an autotuner on one."""

from autotune_core.hardware.handover import export_for_rig
from autotune_core.hardware.record import RECORD_HEADER_PREFIX, RecordFile, RecordRow
from autotune_core.hardware.rig import BUILT_IN_RIGS, Rig
from autotune_core.hardware.sampler import Sampler, SamplerReport, run_sampler
