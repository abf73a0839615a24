"""What a run is given, and the defaults for what it is not."""

from autotune_core.scenario.defaults.cascade import unitless_settings
from autotune_core.scenario.defaults.fill import with_defaults
from autotune_core.scenario.defaults.loop import CompleteScenario
from autotune_core.scenario.defaults.presets import has_advanced_control
from autotune_core.scenario.events import TUNING_EVENTS, Event, EventKind
from autotune_core.scenario.spec import autotuner_at, with_phase_margin
