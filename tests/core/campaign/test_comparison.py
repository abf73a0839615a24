import control
import pytest
from pytest import approx

from autotune_app.compare.form import FORM, autotuner_scenarios
from autotune_app.compare.trials import optimum_for, run_trial
from autotune_core import Aborted, Gains, InputError, Scenario, Tuned, compare, own_plant, simulate


class Fixed:
    """Proposes K 0.5, Ti 2 without a test."""

    def start(self, context):
        pass

    def step(self, sample):
        return Tuned(Gains(0.5, 2.0))


class Refuses(Fixed):
    def step(self, sample):
        return Aborted("<b>No.</b>")


def test_an_own_procedure_gets_the_margins_that_python_control_finds():
    (row,) = compare([Fixed], ["1/(1+s)^3"])
    loop = control.tf([1, 0.5], [2, 0]) * control.tf(1, [1, 3, 3, 1])
    _, margin, distance, *_ = control.stability_margins(loop)
    assert (row.procedure, row.plant, row.gains) == ("Fixed", "1/(1+s)^3", Gains(0.5, 2.0))
    assert (row.phase_margin, row.max_sensitivity) == approx((margin, 1 / distance), rel=1e-4)
    assert 0 < row.share_of_best < 1


@pytest.mark.parametrize("plant", ["third-order", "conveyor"])
def test_the_built_in_ones_get_the_figures_of_the_compare_page(plant):
    page = dict(autotuner_scenarios(FORM.read({"plant": plant})))
    procedures = {
        "Relay + integrator, peak": "relay-integrator",
        "Relay, Tyreus-Luyben": {"variant": "relay", "rule": "tyreus-luyben", "self_bias": True},
        "Step test": "step",
    }
    for row in compare(procedures, plant):
        trial = run_trial(page[row.procedure]).trial
        assert (row.gains, row.test_duration) == (trial.gains, trial.test_duration)
        assert row.share_of_best == trial.integral_gain_ratio(optimum_for(trial, "PI", 1.6).gains)


def test_there_is_a_row_for_each_plant_procedure_and_seed():
    rows = compare(["relay", Fixed()], {"a": "P1", "b": control.tf(2, [1, 3, 3, 1])}, seeds=[4, 7])
    names = [(row.plant, row.procedure, row.seed) for row in rows]
    assert names == [(p, t, s) for p in "ab" for t in ("relay", "Fixed") for s in (4, 7)]
    assert rows[0].gains != rows[1].gains


def test_a_scenario_brings_its_limits_and_an_own_plant_its_name():
    def heater(t, x, u):
        return [u - x[0], x[0] - x[1], x[1] - x[2]]

    weak = Scenario(plant={"preset": "third-order"}, controller={"u_min": -0.01, "u_max": 0.01})
    limited, own = compare("relay", [weak, own_plant(heater, x0=[0, 0, 0], output=2)])
    assert limited.excursion < 0.01 < own.excursion
    assert (limited.plant, own.plant) == ("third-order", "heater")


def test_the_table_says_why_a_procedure_did_not_tune_and_keeps_that_as_text():
    rows = compare([Refuses, "relay"], "third-order")
    assert rows[0].gains is None and "No." in rows[0].reason
    assert len(repr(rows).splitlines()) == 3 and "not tuned" in repr(rows)
    assert "&lt;b&gt;No." in rows._repr_html_() and "<b>" not in rows._repr_html_()


@pytest.mark.slow
def test_two_workers_give_the_same_rows():
    given = ["relay", "step"], ["P1", "P2", "P3"]
    assert compare(*given, seeds=8, workers=2) == compare(*given, seeds=8)


@pytest.mark.parametrize(
    ("procedures", "plants", "keys", "field"),
    [
        (["relais"], ["P1"], {}, "procedures.0"),
        ([print], ["P1"], {}, "procedures.0"),
        ([Fixed, Fixed()], ["P1"], {}, "procedures"),
        ([], ["P1"], {}, "procedures"),
        (["relay"], {"mine": "1/(1+"}, {}, "plants.mine"),
        (["relay"], ["P1"], {"seeds": 0}, "seeds"),
        (["relay"], ["P1"], {"seeds": [1.5]}, "seeds"),
        (["relay"], ["P1"], {"seeds": 2.5}, "seeds"),
        (["relay"], ["P1"], {"noise": -1}, "noise"),
        (["relay"], ["P1"], {"structure": "PD"}, "structure"),
        (["relay"], [own_plant(lambda t, x, u: [u - x[0]], x0=[0])], {"workers": 2}, "workers"),
    ],
)
def test_bad_input_is_refused_before_any_run(procedures, plants, keys, field):
    with pytest.raises(InputError) as caught:
        compare(procedures, plants, **keys)
    assert caught.value.field == field


@pytest.mark.parametrize("keys", [{"ka": 3.0}, {"index": "iae_load"}, {"rule": "pid-imc"}])
def test_a_step_autotuner_keeps_the_rule_that_its_keys_choose(keys):
    autotuner = {"variant": "step", **keys}
    (row,) = compare([autotuner], ["third-order"])
    alone = simulate(
        Scenario.from_data({"plant": {"preset": "third-order"}, "autotuner": autotuner})
    )
    assert row.gains == alone.gains
