"""The thresholds that no paper gives. All were set on `benchmarks.diagnosis`, seeds below
3000, and none on a real loop. docs/diagnosis.md says what moves when each is halved or doubled."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    fault_time_share: float = 0.2
    """The share of the time in manual, or at a limit, from which that is reported as the fault."""
    min_hold_share: float = 0.04
    """A signal that is constant for this share of the log counts as held, and not just quiet."""
    coarse_resolution_ratio: float = 0.6
    """The sensor's resolution over the error's standard deviation, from which it is too coarse."""
    min_variance_share: float = 0.1
    """The share of the error's variance that must repeat after one period."""
    max_amplitude_spread: float = 0.35
    """The interquartile range of a forced oscillation's amplitude, over its median. That of a
    resonance driven by noise is 0.77, from Rayleigh's distribution."""
    min_stiction_improvement: float = 0.06
    """The share of the squared prediction error that a sticky valve must explain."""
    noise_floor: float = 0.01
    """Prediction errors below this share of the output's standard deviation are ignored."""
    aggressive_ms: float = 2.5
    sluggish_ki_ratio: float = 0.2
    """A loop is sluggish if its K/Ti is below this share of the best PI's."""
    max_normalised_frequency: float = 4.0
    """The upper end of the spectrum in the sluggishness test."""
    min_correlation_times: float = 40
    """Correlation times that a log must span to show, with no model, that the loop is good."""


CONSTANTS = Constants()
