"""What the estimator finds in a record, as plain data that can be kept and shared."""

from dataclasses import dataclass

from autotune_core.basics.messages import Message
from autotune_core.plants.transfer_function import TransferFunction


@dataclass(frozen=True)
class FittedCurve:
    """Means over the bins that were fitted, on the recording's own time axis."""

    time: tuple[float, ...]
    measured: tuple[float, ...]
    fitted: tuple[float, ...]


@dataclass(frozen=True)
class ProcessEstimate:
    model: TransferFunction
    plausible_models: tuple[TransferFunction, ...]
    """The rest of the uncertainty set."""
    refusal: Message | None
    """Why the model must not be used for tuning; or None."""
    notes: tuple[Message, ...]
    curve: FittedCurve
    rms: float
    """The RMS of the measured minus the fitted curve."""
    goodness_of_fit: float
    """1 − (RMS error, without white noise)/(standard deviation of the output)."""
    equilibrium: tuple[float, float]
    """A control and the output that it holds: at the start if that is at rest, else at the end."""
    backlash: float
    """The whole width of the backlash, in the input's unit."""
    drift: float
    """The load's rate of change, in the input's unit per second."""
