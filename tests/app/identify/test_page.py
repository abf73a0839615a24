import csv
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from plotly.utils import PlotlyJSONEncoder
from pytest import approx

from autotune_app.identify import analysis
from autotune_app.identify.form import FORM, with_initial_view
from autotune_app.tune.form import FORM as TUNE_FORM
from autotune_app.tune.form import scenario_of
from autotune_app.ui.figures.curves import unpack
from autotune_core import read_table, simulate, to_recording
from autotune_core.plants.catalogue import PRESETS
from autotune_core.tuning.advice.design import advise
from tests.step_logs import closed_loop_log, log, log_rows, workbook

BOB = "b" * 32


def own(**values):
    return {"source": "own", "view": "models", **values}


def text_of(parts):
    return json.dumps(parts, cls=PlotlyJSONEncoder, ensure_ascii=False)


def tune_values(view):
    return TUNE_FORM.from_link(view.tune_link.href.removeprefix("/"))


def curves(figure):
    return {each["name"]: (unpack(each["x"]), unpack(each["y"])) for each in figure["data"]}


@pytest.mark.parametrize("plant", PRESETS)
def test_every_plant_of_the_catalogue_gives_parameters(ask, plant):
    first = ask({"plant": plant})
    assert "How sure" in text_of(first.headline) and tune_values(first)["controller.K"]
    if "Set point" in curves(first.fit_figure):  # The rules are for plants that a step can test.
        return
    view = ask({"plant": plant, "view": "rules"})
    assert view.ticked_rows[0]["id"] == view.rows[0]["id"] and view.rows[0]["max_sensitivity"] <= 2
    assert len(view.response_figure["data"]) == 2 * len(view.ticked_rows)


def test_a_file_is_sent_once_and_kept_for_its_browser_alone(ask):
    assert ask(own()).resend is True
    assert "2 cm/%" in text_of(ask(own(), log()).headline)
    assert "2 cm/%" in text_of(ask(own(to="100")).headline)
    assert ask(own(), visitor=BOB).resend is True
    assert "3 cm/%" in text_of(ask(own(), log(gain=3), visitor=BOB).headline)
    assert "2 cm/%" in text_of(ask(own()).headline)


def test_a_sheet_is_asked_for_and_its_name_stays_out_of_the_link(ask):
    book = workbook("Secret 1", "Secret 2")
    asked = ask(own(), book)
    assert asked.feedback["error"]["field"] == "sheet" and "Secret 2" in text_of(asked.options)
    answered = ask(own(sheet="1"), book)
    assert "3 cm/%" in text_of(answered.headline)
    assert answered.feedback["link"] == "#source=own&view=models&sheet=1&v=1"
    assert "Secret 1" in text_of(ask(own(sheet="1")).options)


def test_the_limit_holds_on_the_server(ask, monkeypatch):
    monkeypatch.setenv("AUTOTUNE_LAB_MAX_UPLOAD_BYTES", "1000")
    assert "This server takes files of up to" in text_of(ask(own(), log()).details)


def test_a_model_by_hand_is_drawn_ranked_and_taken_to_tune(ask):
    values = own(**{"hand.gain": "4", "hand.delay": "0"})
    view = ask(values, log())
    drawn = {trace["name"]: unpack(trace["y"]) for trace in view.fit_figure["data"]}
    assert drawn["By hand"][-1] - drawn["By hand"][0] == approx(40, rel=1e-3)
    assert tune_values(view)["plant.expression"].startswith("4/(1+10")
    rows = ask(values | {"view": "rules", "listed": "model", "scored_on": "model"}).rows
    by_rule = {row["rule"]: row for row in rows}
    assert {row["method"] for row in rows} == {"By hand"}
    assert (by_rule["pi-imc"]["K"], by_rule["pi-imc"]["Ti"]) == approx((0.5, 10), rel=1e-3)
    assert by_rule["pi-imc"]["ise_setpoint"] == approx(2.5, rel=1e-3)  # A lag of λ = 5 s.
    assert by_rule["pi-zn"]["K"] is None and "dead time" in by_rule["pi-zn"]["remark"]


def test_uncertain_rules_are_marked(ask):
    rows = ask(own(view="rules", ka="4"), log()).rows
    flags = {row["id"]: row["flags"] for row in rows}
    assert "unconfirmed" in flags["areas/pid-wang"] and "out of range" in flags["areas/pi-riv"]


def test_an_assumed_step_is_flagged_beside_the_parameters(ask):
    (assumed,) = to_recording(read_table(log(columns=(0, 2)))).assumptions
    for view in ("fit", "models", "rules", "export"):
        shown = ask(own(view=view), log(columns=(0, 2)))
        assert assumed.cause in text_of([shown.headline, shown.details])
    assert assumed.cause not in text_of(ask(own(step_size="10")).headline)


@pytest.mark.parametrize("view", ["fit", "models", "rules", "export"])
def test_a_range_without_a_step_says_so(ask, view):
    shown = ask(own(view=view, **{"from": "20"}), log())
    assert "error" not in shown.feedback and shown.tune_link is None
    said = text_of([shown.headline, shown.details])
    assert "never changes" in said


@pytest.mark.parametrize(
    ("field", "text"),
    [
        ("from", "1e9"),
        ("to", "soon"),
        ("hand.gain", "0"),
        ("hand.lag", "-1"),
        ("hand.delay", "1e300"),
        ("ka", "0"),
        ("max_sensitivity", "1"),
        ("output", "77"),
        ("part", "0.5"),
        ("step_size", "0"),
        ("encoding", "morse"),
        ("time", "<b>"),
        ("setpoint", "77"),
        ("export.sample_time", "0"),
        ("limit.high", "x"),
        ("limit.low", "1e20"),
    ],
)
def test_a_bad_value_is_reported_at_its_field(ask, field, text):
    assert ask(own(view="rules", **{field: text}), log()).feedback["error"]["field"] == field


def test_names_stay_text_in_the_trace(ask):
    file = log(("Time (s)", "=1+1", "<b>x</b>"))
    text = ask(own(), file, kind="trace")["content"].removeprefix("\ufeff")
    header, *rows = csv.reader(text.splitlines())
    assert header[:3] == ["Time (s)", "'=1+1", "<b>x</b>"] and len(rows) == 240
    assert [float(cell) for cell in rows[-1]] == approx([119.5, 50, 40, 40, 0], abs=1e-3)


def test_the_slider_goes_from_calm_to_fast(ask):
    views = [ask(own(view="fit", max_sensitivity=ms), closed_loop_log()) for ms in ("1.2", "2")]
    calm, fast = (float(tune_values(view)["controller.K"]) for view in views)
    assert 0 < 2 * calm < fast


def test_before_is_the_controller_that_ran(ask):
    view = ask(own(view="fit"), closed_loop_log())
    gain, integral_time = re.search(
        r"Before.*?K ([\d.]+), Ti ([\d.]+)", text_of(view.details)
    ).groups()
    assert (float(gain), float(integral_time)) == approx((0.5, 20), rel=0.05)
    assert {"Before", "Output", "Spread"} <= set(curves(view.forecast_figure))


@pytest.mark.parametrize(
    ("stable", "peak", "shown"),
    [
        (True, 7.77, "7.77"),
        (False, None, "unstable"),
        (None, 7.77, "not determined"),
        (None, None, "not determined"),
    ],
)
def test_before_is_unstable_only_if_the_log_determines_that(ask, monkeypatch, stable, peak, shown):
    def advised(findings, requirements):
        return replace(advise(findings, requirements), is_current_stable=stable, current_ms=peak)

    monkeypatch.setattr(analysis, "advise", advised)
    details = text_of(ask(own(view="fit"), closed_loop_log()).details)
    assert [each for each in ("7.77", "unstable", "not determined") if each in details] == [shown]


def test_without_the_control_it_asks_for_the_gains_in_force(ask):
    view = ask(own(view="fit"), closed_loop_log(control=False))
    assert "No gains" in text_of(view.headline) and "no-control" in view.css_class
    assert view.tune_link is None and ask(own(view="rules")).ticked_rows == []
    assert ask(own(view="fit", **{"running.K": "0.5", "running.Ti": "20"})).tune_link


def test_tune_runs_the_loop_that_was_predicted(ask):
    chosen = {"controller.device": "klipper", "export.full_scale": "100", "limit.high": "28"}
    view = ask(own(view="fit", **chosen), closed_loop_log())
    values, drawn = tune_values(view), curves(view.forecast_figure)
    assert (values["units.output"], values["controller.device"]) == ("°C", "klipper")
    run = simulate(scenario_of(values))
    assert (run.scenario.sample_time, run.scenario.realisation) == (0.3, "digital")
    assert (run.trace.u[0], run.trace.y[0]) == approx(
        (drawn["Control"][1][0], drawn["Output"][1][0]), rel=1e-3
    )
    assert run.trace.u.max() == drawn["Control"][1].max() == 28
    # The steps come at other times, and so at other moments of Klipper's 2.4 s refresh.
    assert run.trace.y.max() == approx(drawn["Output"][1].max(), abs=0.02 * np.ptp(run.trace.y))


def test_a_printers_log_offers_its_device_and_tells_the_full_scale(ask):
    rows = csv.reader(closed_loop_log().decode().splitlines()[1:])
    stats = (f"Stats {t}: bed: target={r} temp={y} pwm={float(u) / 100:.3f}" for t, r, u, y in rows)
    assert "Tune for Klipper" in text_of(ask(own(view="fit"), "\n".join(stats).encode()).headline)
    assert "pid_Kp" in text_of(ask(own(view="fit", **{"controller.device": "klipper"})).headline)


@pytest.mark.parametrize("code", ["python-control", "c", "modelica"])
def test_the_advice_is_taken_away_until_a_row_is_ticked(ask, code):
    values = {"view": "export", "export.code": code}
    advised, ticked = ask(values), ask(values | {"rows": "areas/pi-lsm"})
    assert tune_values(advised) == tune_values(ask({}))
    assert "Lopez, Smith and Murrill PI" in text_of(ticked.details)
    assert "Standard (ISA)" in text_of(advised.details)


def test_a_link_to_a_classical_model_opens_on_it():
    assert with_initial_view(FORM.from_link("#method=areas&v=1"))["view"] == "models"
    assert FORM.link(FORM.read({"method": "areas"})) == FORM.link(FORM.defaults)


def test_a_log_from_cold_is_tuned_where_it_went(ask):
    rows = (f"{t},{u - 40},{y}" for t, u, y in log_rows()[1:])
    values = tune_values(ask(own(view="fit"), "\n".join(["t,heater,temp", *rows]).encode()))
    assert (float(values["plant.ambient"]), float(values["setpoint"])) == approx((20, 40), abs=0.1)
