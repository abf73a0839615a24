"""The switching rule of a relay that must not chatter on a noisy measurement."""

import math

_NOISE_BAND_SIGMAS = 4.0
# Noise too small to be measured still makes a rounded reading flicker by one count.
_NOISE_BAND_COUNTS = 1.5
# Noise alone trips a switch early by about this many standard deviations.
_EARLY_TRIP_SIGMAS = 0.7
# The smoothing's time constant as a share of the period: about 2° of phase.
_FILTER_TIME_FRACTION = 1 / 25


class RelaySwitch:
    """Up while the error is positive. Without noise it is the textbook relay with hysteresis.

    With noise the error is smoothed by a filter that follows a ramp without lag, and after a
    switch it must leave the noise band before the next. Neither shifts the oscillation to
    another frequency, as a wider hysteresis would.
    """

    def __init__(self, hysteresis: float, noise: float, resolution: float, error: float) -> None:
        self.up = error >= 0
        self._hysteresis, self._noise, self._resolution = hysteresis, noise, resolution
        self._filtered_once = self._filtered_twice = error
        self._armed = False
        self.set_period(0)

    def set_period(self, period_samples: float) -> None:
        """Sets the filter and the noise band for an oscillation of this period."""
        self._filter_gain = 1 / max(_FILTER_TIME_FRACTION * period_samples, 1)
        noise = self._noise * min(math.sqrt(1.25 * self._filter_gain), 1)
        self._threshold = max(self._hysteresis, _EARLY_TRIP_SIGMAS * noise)
        self._noise_band = max(_NOISE_BAND_SIGMAS * noise, _NOISE_BAND_COUNTS * self._resolution)

    def update(self, error: float) -> bool:
        """Takes the next error sample, and returns whether the relay switched."""
        if self._noise:
            self._filtered_once += self._filter_gain * (error - self._filtered_once)
            self._filtered_twice += self._filter_gain * (self._filtered_once - self._filtered_twice)
            error = 2 * self._filtered_once - self._filtered_twice
        signed_error = error if self.up else -error
        if signed_error > self._noise_band:
            self._armed = True
            return False
        threshold = self._threshold if self._armed else max(self._threshold, self._noise_band)
        if signed_error > -threshold or (self.up and signed_error == -threshold):
            return False
        self.up, self._armed = not self.up, False
        return True
