"""The check of a fit: its residual, and the size of its response (Ljung, section 16.6)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from autotune_core.basics.arrays import Floats
from autotune_core.basics.lazy import cached_property
from autotune_core.basics.messages import Fix, Message, error
from autotune_core.identification.estimation.candidate import Fit
from autotune_core.identification.estimation.constants import OCCAM_WINDOW, SIGNIFICANCE
from autotune_core.identification.estimation.phase import frequency_grid
from autotune_core.identification.estimation.scoring import null_score, score
from autotune_core.identification.wording import number_text, seconds_text
from autotune_core.plants.transfer_function import TransferFunction, controller_sign

# Box and Jenkins's choice for the test of whiteness, as is the limit of a quarter of the bins.
_WHITENESS_LAGS = 20

_NO_RESPONSE = error(
    "no-response", "No response to the input stands out from the noise and the disturbances."
)
_BIASED_MODEL = error(
    "poor-fit",
    "The best model's error follows the set point, so the model is not that of the plant. That "
    "happens when disturbances or a sticking valve move the loop more than its set point does.",
)
_POOR_EXCITATION = error(
    "input-too-slow",
    "The moves that excite the plant are too slow or too small for its dynamics to show.",
)
_SIGN_UNCERTAIN = error(
    "sign-uncertain",
    "Models that fit equally well disagree on the sign of the gain. The input may have no effect, "
    "or a disturbance may hide it.",
)


class ChiSquareTest(NamedTuple):
    statistic: float
    degrees_of_freedom: int

    @property
    def rejected(self) -> bool:
        return bool(self.statistic > scipy.special.chdtri(self.degrees_of_freedom, SIGNIFICANCE))

    @property
    def birge_ratio(self) -> float:
        """The factor on a covariance at which the statistic would be as expected."""
        return self.statistic / self.degrees_of_freedom if self.rejected else 1.0


class ModelValidation:
    """`excitation` has a value for each bin, from 0 before the record: the set point if the loop
    was closed, and else the input."""

    def __init__(self, fit: Fit, excitation: Floats, closed_loop: bool) -> None:
        self._fit, self._excitation, self._closed_loop = fit, excitation, closed_loop

    @cached_property
    def whiteness(self) -> ChiSquareTest:
        """Box and Pierce's test of the prediction errors."""
        errors, bins = self._fit.residual, len(self._fit.residual)
        lags = min(_WHITENESS_LAGS, bins // 4)
        covariances = np.fft.irfft(np.abs(np.fft.rfft(errors, 2 * bins)) ** 2)[1 : lags + 1]
        return ChiSquareTest(bins * float(np.sum((covariances / self._fit.cost) ** 2)), lags)

    @cached_property
    def independence(self) -> ChiSquareTest:
        """The test that the prediction errors are uncorrelated with the past excitation."""
        projection = self._basis.T @ self._fit.residual
        return ChiSquareTest(float(projection @ projection) / self._fit.variance, len(projection))

    @property
    def covariance_inflation(self) -> float:
        """The factor on the parameter covariance: above 1 if the residual fails a test."""
        return max(self.whiteness.birge_ratio, self.independence.birge_ratio)

    def refusal(self, models: Sequence[TransferFunction]) -> Message | None:
        fit, record = self._fit, self._fit.record
        bins, response = len(record.output), fit.forced_response
        # Likelihood-ratio tests against no response, at Schwarz's penalty. The first has the
        # correction of the variance for the degrees of freedom.
        dof_correction = bins * math.log(bins / max(bins - fit.structure.parameter_count, 1))
        penalty = (2 + fit.structure.lags + fit.structure.zeros) * math.log(bins) + OCCAM_WINDOW
        beats_null = score(fit) + dof_correction < null_score(record) - OCCAM_WINDOW
        if not beats_null or response @ response < penalty * fit.variance:
            return _NO_RESPONSE
        # Under feedback a wrong model is biased towards the controller's inverse.
        if self._closed_loop and self.independence.rejected:
            return _BIASED_MODEL
        # In radians a row, from half a period in the record to Nyquist's.
        frequencies = frequency_grid(math.pi / record.length, math.pi)
        # The phase is nowhere further from 0 than that of a dead time of one row.
        if (np.abs(fit.model.phase(frequencies / record.time_unit)) <= frequencies).all():
            cause = (
                f"The plant has a gain of {number_text(fit.model.gain)}, but it responds between "
                f"two rows, {seconds_text(record.time_unit)} apart, so its dynamics do not show."
            )
            return error("sampled-too-slowly", cause, Fix("Log faster."))
        # Persistent excitation: a PI's crossover lies where the plant lags by 60° or more. What
        # the excitation caused there must exceed Schwarz's penalty for a lag and a dead time.
        excited_part = self._basis @ (self._basis.T @ response) if self._closed_loop else response
        frequency = _frequency_at_phase_lag(fit, frequencies, math.pi / 3)
        cutoff_index = int(frequency * record.bin_width * bins / math.pi)
        high_band = scipy.fft.dct(excited_part, norm="ortho")[cutoff_index:]
        if high_band @ high_band < 2 * math.log(bins) * fit.variance:
            return _POOR_EXCITATION
        if any(controller_sign(model) != controller_sign(fit.model) for model in models):
            return _SIGN_UNCERTAIN
        return None

    @cached_property
    def _basis(self) -> Floats:
        """Orthonormal columns that span the responses of a linear system to the excitation.

        They are moving averages, over windows that grow by a factor of about √e.
        """
        bins = len(self._excitation)
        windows = np.unique(np.geomspace(1, bins / 2, int(2 * math.log(bins))).astype(int))
        sums, ends = np.append(0.0, np.cumsum(self._excitation)), np.arange(1, bins + 1)
        means = np.array([(sums[ends] - sums[(ends - size).clip(0)]) / size for size in windows])
        return np.asarray(np.linalg.qr(means.T)[0])


def goodness_of_fit(fit: Fit) -> float:
    """1 − RMS error/RMS output, with white noise left out of the error."""
    errors = fit.record.output - fit.fitted
    errors -= errors.mean()
    # White noise adds nothing to the autocovariance at lag 1, within two standard errors.
    covariance = float(np.mean(errors[1:] * errors[:-1]))
    bias_power = max(covariance - 2 * float(errors.var()) / math.sqrt(len(errors)), 0.0)
    return max(1 - math.sqrt(bias_power) / (float(fit.record.output.std()) or 1.0), 0.0)


def _frequency_at_phase_lag(fit: Fit, frequencies: Floats, angle: float) -> float:
    """The frequency, in radians a row, from which the sampled model lags by this angle."""
    if not fit.model.self_regulating:
        return 0.0
    phase_lag = frequencies / 2 - fit.model.phase(frequencies / fit.record.time_unit)
    return float(frequencies[phase_lag >= angle].min(initial=math.pi))
