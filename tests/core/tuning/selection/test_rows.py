"""The shipped table, and that its rows are right."""

import math
from collections import Counter

import numpy as np
import pytest

from autotune_core.campaign.cases import Cases
from autotune_core.campaign.spec import CampaignSpec
from autotune_core.tuning.selection.rows import Row
from autotune_core.tuning.selection.tables import study_rows

PLANTS = {
    "P1": lambda s, a: 1 / (1 + s) ** a,
    "P2": lambda s, a: 1 / ((1 + s) * (1 + a * s) * (1 + a**2 * s) * (1 + a**3 * s)),
    "P3": lambda s, a: (1 - a * s) / (1 + s) ** 3,
    "P4": lambda s, a: np.exp(-s) / (1 + a * s),
    "P5": lambda s, a: np.exp(-s) / (1 + a * s) ** 2,
}


def plant_and_loop(row, s):
    plant = PLANTS[row.plant](s, row.alpha)
    return plant, plant * row.K * (1 + 1 / (row.Ti * s) + row.Td * s / (1 + row.Td * s / row.N))


def independent_indices(row, horizon, points=2**17):
    """By inverting the Laplace transform numerically, which shares nothing with the engine."""
    period, kept = 3 * horizon, points // 3
    s = (11 + 2j * np.pi * np.arange(points // 2 + 1)) / period
    t = np.arange(kept) * period / points
    plant, loop = plant_and_loop(row, s)
    tracking, load = (
        np.fft.irfft(top / (1 + loop) / s)[:kept] * np.exp(11 * t / period) * points / period
        for top in (loop, plant)
    )
    error = 1 - tracking
    return {
        "ise_setpoint": np.trapezoid(error**2, t),
        "iae_setpoint": np.trapezoid(abs(error), t),
        "overshoot": 100 * max(-error.min(), 0),
        "settling_time": t[abs(error) > 0.01][-1],
        "ise_load": np.trapezoid(load**2, t),
        "iae_load": np.trapezoid(abs(load), t),
        "peak_load_error": abs(load).max(),
        "max_sensitivity": 1
        / abs(1 + plant_and_loop(row, 1j * np.logspace(-3, 3, 20_000))[1]).min(),
    }


def test_the_default_campaign_is_the_study():
    assert CampaignSpec().case_count == len(study_rows()) == 3654
    plants = Counter(plant for plant, _ in {(row.plant, row.alpha) for row in study_rows()})
    assert plants == {"P1": 7, "P2": 20, "P3": 20, "P4": 20, "P5": 20}


@pytest.mark.slow
def test_the_shipped_table_is_current():
    """If not, delete study.csv and run `autotune-lab campaign --out` on its path."""
    cases = Cases(CampaignSpec())
    assert len(study_rows()) == CampaignSpec().case_count
    for shipped in study_rows():
        for name, fresh, kept in zip(Row._fields, cases.row(shipped.case), shipped, strict=True):
            numbers = isinstance(fresh, float) and isinstance(kept, float)
            close = numbers and math.isclose(fresh, kept, rel_tol=2e-3, abs_tol=2e-3)
            assert close or fresh == kept, (name, fresh, shipped)


@pytest.mark.parametrize("plant", PLANTS)
def test_a_sample_of_rows_agrees_with_an_independent_simulation(plant):
    rows = [row for row in study_rows() if row.plant == plant and row.status == "ok"]
    for at in np.random.RandomState(0).choice(len(rows), 12, replace=False):
        row = rows[at]
        horizon = 3 * row.settling_time + 8 * (max(row.alpha, 1) + row.Ti)
        for name, value in independent_indices(row, horizon).items():
            # An overshoot of zero has no per cent of itself, so it is held to 0.02 of a point.
            near = pytest.approx(value, rel=0.01, abs=0.02 if name == "overshoot" else 0)
            assert getattr(row, name) == near, (name, row)


@pytest.mark.parametrize("plant", PLANTS)
def test_stability_agrees_with_the_winding_of_the_nyquist_curve(plant):
    s = 1j * np.logspace(-5, 3, 12_000)
    rows = [row for row in study_rows() if row.plant == plant and row.gains][::9]
    assert rows
    for row in rows:
        turned = np.unwrap(np.angle(1 + plant_and_loop(row, s)[1]))[-1]
        assert (abs(turned) > np.pi) == (row.status == "unstable"), row


def test_a_row_has_indices_or_a_reason():
    assert {"ok", "unstable"} <= {row.status for row in study_rows()}
    for row in study_rows():
        assert (row.status == "ok") == (row.ise_load is not None) == (not row.reason)
