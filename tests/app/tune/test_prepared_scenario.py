"""What is kept while the margin moves is what the fields would give afresh."""

import pytest

from autotune_app.tune import cached_runs
from autotune_app.tune.form import FORM, scenario_of
from autotune_app.tune.prepared_scenario import prepared_scenario
from autotune_core import InputError
from autotune_core.autotuners import BUILT_IN_VARIANTS
from autotune_core.plants import PRESETS
from autotune_core.scenario import with_defaults
from autotune_core.simulation.experiment import Experiment

MARGIN = "autotuner.phase_margin"


@pytest.mark.parametrize("variant", [*BUILT_IN_VARIANTS, "none"])
@pytest.mark.parametrize("fields", [{}, {"no_margin": "on"}, {"realisation": "digital"}], ids=str)
def test_the_scenario_and_its_defaults(variant, fields):
    for plant in PRESETS:
        values = FORM.read({"plant": plant, "autotuner.variant": variant, MARGIN: "41.5"} | fields)
        scenario, complete = prepared_scenario(values).scenarios_at(41.5)
        assert scenario == scenario_of(values)
        assert complete in (None, with_defaults(scenario))


def test_a_margin_out_of_range_is_refused_as_a_scenario_refuses_it():
    values = FORM.read({MARGIN: "400"})
    with pytest.raises(InputError) as afresh:
        scenario_of(values)
    with pytest.raises(InputError) as prepared:
        prepared_scenario(values).scenarios_at(400.0)
    assert str(prepared.value) == str(afresh.value)


def test_a_cascade_does_not_displace_the_tests_of_other_plants(monkeypatch):
    monkeypatch.setattr(cached_runs, "_FIRST_TESTS_BYTES", 6 * 2**20)
    monkeypatch.setattr(cached_runs, "_cached_tests", cached_runs._CachedTests())

    def run(plant, margin):
        cached_runs.run_within_limits(scenario_of(FORM.read({"plant": plant, MARGIN: str(margin)})))

    run("third-order", 50)
    for margin in range(45, 65):
        run("jacketed-reactor", margin)
    monkeypatch.delattr(Experiment, "_run_test_samples")
    run("third-order", 51)
