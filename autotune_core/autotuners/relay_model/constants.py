"""The tuned constants of the relay test."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """Set on `benchmarks.blind` and `benchmarks.relay_model`. docs/relay-model.md has their
    sensitivity.

    Distances of the output are in excursions, and times in half periods.
    """

    ramp_samples: int = 780
    """The samples in which the soft start would reach the full headroom. Fewer overshoot on a long
    dead time; more lengthen the test."""
    ramp_end_peak: float = 0.25
    """The peak at which the soft start ends. It pauses at half of this."""
    ramp_target_peak: float = 0.4
    """The peak that the soft start aims for. A double integrator's come late, and are larger."""
    max_ramp_growth: float = 4.0
    """The factor on the amplitude within a half period, beyond which it is cut at the switch. With
    no cut, 4 of 96 noisy tests on many lags leave their bounds. At 2, tests are 5 % longer."""
    target_peak: float = 0.7
    """The peak that the test aims for. With shift and variation, the largest are about 1.2."""
    adapt_factor: float = 1.3
    """The factor by which amplitude, lead or hysteresis adapt at one switch. At 1.5 the cycle of
    an unstable double pole grows."""
    amplitude_variation: float = 0.13
    """The ± share by which the amplitude varies, to distinguish backlash from a lower gain."""
    reference_shift: float = 0.2
    """The shift of the relay's reference, to each side in turn, which excites the slow dynamics."""
    shift_times: tuple[int, ...] = (3, 8, 17, 34)
    """The times at full amplitude at which the shift changes sign. The intervals about double."""
    lead: float = 0.3
    """How far the relay extrapolates. At 0.2 it loses a double integrator with dead time."""
    min_lead: float = 0.15
    """Until it is below this, the lead falls while the peaks are too small. A cycle with more is
    too fast to show what a PI needs."""
    lockout: float = 0.4
    """The least time between two switches."""
    stall_time: float = 1.5
    """The time after which the output may count as stalled."""
    stall_ratio: float = 2.0
    """The output has stalled if it needs over this many times the elapsed time to switch."""
    max_saturation_time: int = 8
    """The time at a limit after which the set point counts as out of reach."""
    load_threshold: float = 1.5
    """Beyond this distance a load is rejected: half of the guards' bound."""
    first_load_threshold: float = 0.5
    """The same before the first switch, when no peak can be the relay's own."""
    min_load_compensation: float = 0.001
    """The first level against a load, as a share of the headroom."""
    first_compensation_growth: float = 3.3
    """The logarithm of that level's growth over one excursion: to the whole headroom in two."""
    compensation_growth: float = 1.0
    """The same, once the relay has switched and its scale is known."""
    min_half_samples: int = 12
    """The fewest samples in a half period. A shorter one is set by the sampling, not the plant."""
    slope_window: float = 0.125
    """The window over which the output's slope is estimated, as a share of the half period."""
    min_ripple: float = 0.04
    """A smaller ripple is treated as noise."""
    yin_threshold: float = 0.3
    """For the YIN period detector: about the share of a ripple's power that may be noise."""
    max_filtered_noise: float = 0.033
    """The most noise that the measurement filter leaves."""
    narrow_safe_band: float = 5.0
    """With the safe band's edge nearer than this, the soft start takes twice as long."""
    min_noise_band: float = 0.01
    """The lower bound on the noise band."""
    ms_tolerance: float = 0.1
    """The test ends when Ms differs by less than this share over the uncertainty set."""
    min_goodness_of_fit: float = 0.99
    """A model with a worse fit must also agree with the fit before it."""
    poor_fit_half_periods: int = 9
    """The half periods at full amplitude that such a model needs before the test may end."""
    refit_growth: float = 1.25
    """The factor by which the record grows from one fit to the next."""
    max_half_periods: int = 48
    """The time at which the test is cut short."""


CONSTANTS = Constants()
