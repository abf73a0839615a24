"""Records that open with the control already on, as when a heater and its log start together."""

import numpy as np

from autotune_core.basics.arrays import Floats

# Full power as a duty, in percent, and in 7, 8, 10 and 12 bits.
_FULL_SCALES = (1.0, 100.0, 127.0, 255.0, 1023.0, 4095.0)
_MIN_ROWS = 5


def starts_switched_on(u: Floats, y: Floats, setpoint: Floats | None) -> bool:
    """Whether the input was 0 before the first row.

    The output must leave the edge of its range while the input is still at its first level. That
    says the plant was not at rest; that it came from 0 is likely only for a control at full
    power, or one that is switched off later.
    """
    first_move = int((u != u[0]).argmax()) or len(u)
    if first_move < _MIN_ROWS or u.min() < 0 < u.max() or not u[0]:
        return False
    rows = min(first_move // 2, _MIN_ROWS)
    start, end = np.median(y[:rows]), np.median(y[first_move - rows : first_move])
    extreme = y.min() if end > start else y.max()
    y_change, noise = abs(end - start), np.median(np.abs(np.diff(y[:first_move], 2)))
    if y_change < max(0.25 * np.ptp(y), 10 * noise) or abs(start - extreme) > 0.25 * y_change:
        return False
    starts_off_target = setpoint is not None and abs(setpoint[0] - start) > y_change / 2
    at_maximum = abs(u[0]) == np.abs(u).max()
    return bool((at_maximum and (starts_off_target or abs(u[0]) in _FULL_SCALES)) or not u.all())
