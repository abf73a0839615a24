"""What the Tune page says and draws."""

import json

import numpy as np
import pytest
from pytest import approx

from autotune_app.tune.files import download
from autotune_app.tune.form import FORM, link_to, scenario_of
from autotune_app.tune.report import figure_of, report_of
from autotune_app.tune.runs import runs_of
from autotune_app.tune.view import DETAILS, HEADLINE, build_view, view_of
from autotune_app.ui.figures.curves import unpack
from autotune_core import Scenario
from tests.runs import run

MODEL = {"autotuner.variant": "relay-model"}
UNTUNED = {"autotuner.variant": "none"}


def view(fields):
    return view_of(FORM.read(fields))


def typed(expression):
    return {"plant": "expression", "plant.expression": expression}


def elements(node):
    if isinstance(node, list):
        for child in node:
            yield from elements(child)
    elif isinstance(node, dict):
        yield node["props"]
        yield from elements(node["props"]["children"])


def headline(fields):
    """Its text, and the changes that its buttons make."""
    found = list(elements(view(fields).feedback["contents"][HEADLINE]))
    text = " | ".join(e["children"] for e in found if isinstance(e["children"], str))
    return text, [json.loads(e["data-set"]) for e in found if "data-set" in e]


def headings(figure):
    return " ".join(each["text"] for each in figure["layout"]["annotations"])


@pytest.mark.parametrize("off", ["0", "inf", "Off"])
@pytest.mark.parametrize("section", ["controller", "override", "hand"])
def test_a_ti_that_is_off_gives_p_control_with_its_steady_state_error(section, off):
    chosen = {"controller": UNTUNED, "override": {}, "hand": {"hand": "PI"}}[section]
    text, _ = headline(chosen | {f"{section}.K": "3", f"{section}.Ti": off})
    assert "Ti | off" in text and "Steady-state error | 25 % | 0.25 per unit load" in text
    assert "Tuned" not in text


def test_both_gain_margins_are_given():
    # Under P control 1/((s−1)(1+0.1s)²) is stable for K from 1 to 16.2, by Routh's test.
    fields = typed("1/((s-1)(1+0.1s)^2)") | UNTUNED | {"controller.K": "4", "controller.Ti": "off"}
    assert "Gain margin | 4.05 × | down: 0.25 ×" in headline(fields)[0]


def test_the_headline_judges_the_run_that_is_shown():
    text, _ = headline({"plant": "hot-end", "setpoint_step": "400", "load_step": "0"} | MODEL)
    assert "stuck at its upper limit" in text and "robust" not in text


def test_a_nonlinear_plant_has_margins_at_each_set_point():
    found = elements(view({"plant": "tank"}).feedback["contents"][DETAILS])
    assert {"An output of 1", "An output of 1.2"} <= {str(each["children"]) for each in found}


def test_an_unstable_run_is_drawn_on_a_scale_that_can_be_read():
    fields = typed("1/(s-1)") | UNTUNED | {"controller.K": "0.5", "controller.Ti": "1"}
    fields |= {"duration": "60"}
    assert "robust" not in headline(fields)[0].replace("robustness", "")
    layout = view(fields).figure["layout"]
    for axis in ("yaxis", "yaxis2", "yaxis4", "yaxis5"):
        assert np.abs(layout[axis]["range"]).max() < 20


def test_an_abort_uses_the_menus_names_and_its_button_fixes_it():
    text, buttons = headline({"plant": "level"})
    assert "“Relay and fitted model”" in text and "variant" not in text
    assert MODEL in buttons
    assert "Not tuned" not in headline({"plant": "level"} | MODEL)[0]


def test_a_device_runs_its_own_law_and_gets_its_lines():
    fields = {"plant": "hot-end", "controller.device": "klipper", "hand": "PID", "view": "export"}
    scenario = runs_of(FORM.read(fields))[1].run.scenario
    assert (scenario.realisation, scenario.controller.device) == ("digital", "klipper")
    assert "pid_Kp" in str(view(fields).export_panel)


def test_a_weight_that_the_device_lacks_is_neither_offered_nor_taken():
    fields = {"plant": "hot-end", "controller.device": "klipper", "hand": "PI"}
    fields |= {"hand.K": "0.03", "hand.Ti": "30"}
    assert runs_of(FORM.read(fields))[1].run.analysis.overshoot > 20
    assert headline(fields)[1] == []
    assert build_view(fields | {"hand.b": "0.5"}).feedback["error"]["field"] == "hand.b"


@pytest.mark.parametrize("plant", ["cooler", "jacketed-reactor"])
def test_the_scenario_of_a_run_by_hand_repeats_it(plant):
    values = FORM.read({"plant": plant, "hand": "PD", "hand.b": "0.5"})
    again = run(**json.loads(download("scenario", values)["content"]))
    assert again.analysis == runs_of(values)[1].run.analysis


def test_the_weight_on_offer_cures_the_overshoot():
    fields = {"plant": "level", "no_margin": "on"} | MODEL
    assert runs_of(FORM.read(fields))[1].run.analysis.overshoot > 20
    text, (change,) = headline(fields)
    cured = runs_of(FORM.read(fields | change))[1].run.analysis.overshoot
    assert cured <= 10.5 and f"cuts the overshoot to {cured:.0f} %" in text


@pytest.mark.parametrize(("margin", "idle"), [("30", "phase_margin"), ("80", "max_sensitivity")])
def test_the_slider_that_does_not_bind_says_so(margin, idle):
    fields = MODEL | {"autotuner.phase_margin": margin}
    helps = view(fields).feedback["helps"]
    assert [name for name, text in helps.items() if "No effect" in text] == [f"autotuner.{idle}"]
    nudged = fields | {f"autotuner.{idle}": {"phase_margin": "35", "max_sensitivity": "1.7"}[idle]}
    gains = [vars(runs_of(FORM.read(each))[0].gains) for each in (fields, nudged)]
    assert gains[0] == approx(gains[1], rel=0.01)


def test_an_autotuner_that_changes_the_structure_or_the_load_says_so():
    assert view({}).feedback["helps"]["autotuner.variant"] == ""
    said = view({"autotuner.variant": "relay"}).feedback["helps"]["autotuner.variant"]
    usual, own = (
        run("1/(1+s)^3", autotuner={"variant": variant, "phase_margin": 60}).scenario.load_step
        for variant in ("relay-integrator", "relay")
    )
    assert "PID" in said and (own == usual or f"{own:.3g}, against {usual:.3g}" in said)


def test_long_times_and_limits_are_drawn():
    figure = view({"plant": "room"}).figure
    assert figure["layout"]["xaxis2"]["title"]["text"] == "time (h)"
    assert max(unpack(figure["data"][0]["x"])) < 1000
    lines = [s["y0"] for s in figure["layout"]["shapes"] if s["type"] == "line"]
    assert lines == [0, 1] and "limit" not in headings(view({}).figure)


def test_with_no_test_there_is_no_panel_for_it():
    figure = view(UNTUNED).figure
    assert "xaxis3" not in figure["layout"] and "test" not in headings(figure)


def test_the_rulers_on_bode_stand_at_the_crossovers_of_a_digital_loop():
    """L = 0.5/s behind 0.1 s and a hold of 0.2 s: the crossovers are 0.5 and π/(2·0.2) rad/s."""
    fields = typed("exp(-0.1s)/s") | UNTUNED | {"controller.K": "0.5", "controller.Ti": "off"}
    fields |= {"realisation": "digital", "sample_time": "0.2", "view": "frequency"}
    drawn = {trace["name"]: trace for trace in view(fields).figure["data"]}
    assert unpack(drawn["phase margin"]["x"]) == approx(0.5, rel=0.01)
    assert unpack(drawn["phase margin"]["y"]) == approx([-180, -90 - np.degrees(0.1)], abs=0.1)
    assert unpack(drawn["gain margin up"]["x"]) == approx(np.pi / 0.4, rel=0.02)


def test_a_link_carries_gains_operating_point_and_units_which_stay_text():
    controller = {"K": 14.86, "Ti": 140, "u_min": 0, "u_max": 100}
    data = {"plant": {"expression": "0.6/(1+150s)^2", "ambient": 21}, "setpoint": 50}
    scenario = Scenario.from_data(data | {"controller": controller})
    values = FORM.from_link(link_to(scenario, **{"units.output": "<b>°C"}))
    assert scenario_of(values) == scenario
    assert "(&lt;b&gt;°C)" in headings(view_of(values).figure)


@pytest.mark.parametrize(
    ("plant", "name"),
    [("jacketed-reactor", "Cascade"), ("heat-exchanger", "Feedforward"), ("conveyor", "Smith")],
)
def test_a_structure_is_shown_against_the_single_loop_on_the_same_timeline(plant, name):
    fields = {"plant": plant} | MODEL
    text, _ = headline(fields)
    assert name in text and "The single loop has" in text
    tuned, shown = runs_of(FORM.read(fields))
    steps = [
        [each for each in run.scenario.events if each.kind in ("setpoint", "load")]
        for run in (tuned, shown.reference_run.summary)
    ]
    assert (
        steps[0] == steps[1] and tuned.analysis.iae_load < tuned.single_loop_run.analysis.iae_load
    )
    assert "single loop output" in {trace["name"] for trace in view(fields).figure["data"]}
    playback = view(fields | {"view": "live"}).playback
    assert playback["diagram"] and "single" in playback["signals"]
    untouched = runs_of(FORM.read(fields | {"hand": tuned.gains.structure}))[1].run
    assert untouched.analysis.max_sensitivity == approx(tuned.analysis.max_sensitivity)


def test_a_report_needs_only_a_result():
    result = run({"preset": "cooler"}, autotuner={"variant": "step"})
    assert "Autotuner: Step test, for a phase margin of 60°" in report_of(result)
    drawn = {trace["name"]: trace for trace in figure_of(result)["data"]}
    assert unpack(drawn["output"]["y"]).min() == approx(result.trace.y.min(), rel=1e-6)


def test_the_report_has_a_key_to_its_pins():
    text = download("report", FORM.read({"pins": "#plant=cooler&v=1"}))["content"]
    assert "━</span> Pin 1: Cooler" in text


def test_a_live_trace_ends_where_the_run_has_got_to():
    rows = download("trace", FORM.read({"view": "live"}), 12.5)["content"].splitlines()
    assert float(rows[-1].split(",")[0]) == approx(12.5)


@pytest.mark.parametrize(
    ("plant", "fields", "stated", "gone"),
    [
        ("sticky-valve", {"actuator.stiction": "3.25", "actuator.slip": "2.75"}, "3.25 %", "1.5 %"),
        ("sticky-valve", {"actuator.slip": "0.75"}, "0.75 %", "0.5 %"),
        ("hot-end", {"plant.ambient": "31"}, "31 °C", "20 °C"),
        ("room", {"plant.ambient": "7"}, "7 °C", "10 °C"),
        ("cooler", {"plant.ambient": "33"}, "33 °C", "25 °C"),
        ("unstable-reactor", {"plant.ambient": "81"}, "81 °C", "80 °C"),
        ("jacketed-reactor", {"inner.plant": "1.3/((1+17s)(1+2s)^2)"}, "(1+17s)", "(1+20s)"),
        ("heat-exchanger", {"load_path": "exp(-41s)/(1+25s)"}, "exp(−41s)", "exp(−35s)"),
        ("conveyor", {"predictor": "0.5*exp(-87s)/(1+31s)"}, "exp(−87s)", "exp(−93s)"),
        ("conveyor", {"single_loop": "on", "plant.delay": "13"}, "13 s", "exp(−93s)"),
    ],
)
def test_a_plants_caption_states_the_values_in_force(plant, fields, stated, gone):
    usual, changed = (
        view({"plant": plant} | UNTUNED | each).feedback["helps"]["plant"] for each in ({}, fields)
    )
    assert gone in usual and stated in changed and gone not in changed
