"""The estimator's tuned constants, and those from the literature."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuned:
    """Set on `benchmarks.logs` and `benchmarks.blind`."""

    most_bins: int = 1000
    """The output is averaged over at most so many bins."""
    fewest_bins: int = 150
    """If the record has so many rows."""
    bins_a_half_period: int = 12
    """Bins are made no shorter than this asks, at the model's −180° frequency."""
    accuracy: float = 0.002
    """The least noise level of a bin, as a share of the output's spread."""
    accuracy_as_noise: float = 0.03
    """The share of that variance which counts as noise in the covariance. With all of it, a clean
    relay test runs half as long again."""
    least_reported: float = 0.03
    """A backlash, load or drift under this share of the input's range is fitted, but no finding."""
    close: float = 0.1
    """A first fit that misses by less than this share of the output needs no other starts."""
    near: float = 20.0
    """A structure within this score of the best is fitted again with its own disturbance model."""
    samples: int = 40
    """Of the parameters. One plant in so many is worse than the worst of them."""


TUNED = Tuned()

OCCAM_WINDOW = 6.0
"""A structure within this score of the best is kept: odds of 1 to 20 (Madigan and Raftery 1994)."""
SIGNIFICANCE = 0.001
"""Of the residual tests."""
