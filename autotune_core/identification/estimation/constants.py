"""The estimator's tuned constants, and those from the literature.

Other numbers in this package have their reason beside them. Initial values and their grids are
rough by intent: they decide which minimum the optimiser reaches, and not where it lies.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """Set on `benchmarks.logs` and `benchmarks.blind`. docs/estimator.md has their sensitivity."""

    max_bins: int = 1000
    """The most bins of the first fit. A fast plant then gets up to three times as many."""
    min_bins: int = 150
    """The fewest bins of a fit, if the record has enough rows."""
    bins_per_half_period: int = 12
    """The bins wanted in half a period at the model's −180° frequency."""
    noise_floor: float = 0.002
    """The least noise level of a bin, as a share of the output's spread."""
    min_noise_floor_share: float = 0.03
    """The share of the noise floor's variance that counts as noise in the parameter covariance."""
    min_reported_share: float = 0.03
    """A backlash, load or drift under this share of the input's spread is not reported."""
    close_fit_error: float = 0.1
    """A first fit that misses by less than this share of the output needs no other starts."""
    score_margin: float = 20.0
    """A structure within this score of the best is optimised to convergence."""
    simpler_model_margin: float = 40.0
    """The same for a structure with one extension less, before its noise model is refitted."""
    sign_penalty: float = 20.0
    """Added to the score of a larger model whose gain has the opposite sign."""
    noise_restarts: int = 3
    """The most restarts of the disturbance model in one fit."""
    slow_pole_ratio: float = 0.5
    """Below this share of the −180° frequency, a pole is also tried as an integrator."""
    regularisation: float = 1000.0
    """Added to the Hessian's diagonal in Marquardt's damping term, in variances of the residual."""
    few_iterations: int = 3
    """The iteration limit of an optimisation that compares starting points."""
    iterations: int = 8
    """The iteration limit of an optimisation that compares structures."""
    many_iterations: int = 20
    """The iteration limit of an optimisation that must converge."""
    score_tolerance: float = 0.05
    """An optimisation ends when its next step would lower the score by less than this."""
    exact_fit_ratio: float = 1.1
    """A fit whose variance is within this factor of the variance floor is not extended."""
    delay_tolerance: float = 0.1
    """Two fits count as the same if ln(1 + dead time) differs by less than this."""
    min_input_share: float = 0.2
    """The smallest share of the input's range that identifies a second gain or an initial state."""
    min_spread_share: float = 0.05
    """The lower bound on the detrended output's spread, as a share of the whole output's."""
    longest_delay_share: float = 0.75
    """The longest dead time, as a share of the record after the input's first change."""
    delay_bound_margin: float = 0.25
    """Bins are kept so short that the dead time's lower bound is this share below it."""
    max_pwm_rows: int = 16
    """The longest window of a time-proportioned output that is looked for, in rows."""
    parameter_draws: int = 40
    """One plant in so many is worse than the worst draw."""


CONSTANTS = Constants()

# Differences of score, which is on the scale of twice the log-likelihood.
ONE_SIGMA_SCORE = 1.0
"""The rise in score when a parameter is one standard deviation from its estimate."""
WEAK_EVIDENCE = 2.0
"""A smaller difference is no evidence either way (Kass and Raftery 1995)."""
OCCAM_WINDOW = 6.0
"""A structure within it of the best is kept: odds of 1 to 20 (Madigan and Raftery 1994)."""

SIGNIFICANCE = 0.001
"""The level of the residual tests: the strictest usual one, since a failure may refuse a log."""
