"""What the Campaign page shows for its fields, without a browser."""

import csv
import json

import numpy as np
import pytest
from flask import Flask
from hypothesis import given, settings
from hypothesis import strategies as st
from plotly.utils import PlotlyJSONEncoder
from pytest import approx

from autotune_app.campaign import view
from autotune_app.campaign.form import DYNAMIC_CHOICES, FORM
from autotune_app.campaign.jobs import job_list
from autotune_app.campaign.jobs import panel as job_panel
from autotune_app.campaign.maps import RATING_COLOURS
from autotune_app.campaign.plan import spec_from_form
from autotune_app.campaign.results import rows_download
from autotune_app.hosting.visitors import COOKIE
from autotune_app.ui.figures.curves import unpack
from autotune_core.basics.spreadsheet import rows_csv
from autotune_core.campaign.runner import run_campaign
from autotune_core.campaign.spec import CampaignSpec
from autotune_core.tuning.selection.rows import CSV_HEADER, read_rows
from autotune_core.tuning.selection.tables import selection_table, study_rows
from tests.outcomes import reached, reaches

ANN = "a" * 32
MARKUP = "=<b>x</b>%{y}"


@pytest.fixture(autouse=True)
def as_ann(tmp_path, monkeypatch):
    monkeypatch.setenv("AUTOTUNE_LAB_CACHE_DIR", str(tmp_path))
    with Flask(__name__).test_request_context(headers={"Cookie": f"{COOKIE}={ANN}"}):
        yield


@pytest.fixture
def finished(monkeypatch):
    """Runs a campaign of Ann's in this process, and gives its id."""

    def launch(folder, _):
        run_campaign(job_list.spec_of(folder), folder.rows_file, workers=1)

    def run(**fields):
        assert job_panel.handle_click(job_panel.START_BUTTON, fields).refusal == ""
        return job_list.jobs_of(ANN)[0].id

    monkeypatch.setattr(job_list, "launch", launch)
    return run


def text_of(component):
    return json.dumps(component, cls=PlotlyJSONEncoder, ensure_ascii=False)


def lines_of(figure):
    return [name.strip(" *") for name in figure["layout"]["yaxis"]["ticktext"]]


def labels(shown, name):
    return {each["value"]: each["label"] for each in shown.options[DYNAMIC_CHOICES.index(name)]}


@pytest.mark.parametrize(
    ("plant", "structure", "bound"), [("P3", "PI", None), ("P4", "PID", None), ("P2", "PI", 1.6)]
)
def test_the_maps_are_the_selection_tables_in_order_of_theta(plant, structure, bound):
    values = {"class": plant.lower(), "structure": structure, "max_sensitivity": str(bound or "")}
    figure = view.build_view(values).maps
    panels = [trace for trace in figure["data"] if trace["type"] == "heatmap"]
    assert len(panels) == 10
    for panel in panels:
        index, method = panel["name"].split()
        table = selection_table(
            study_rows(), index, structure, plant=plant, method=method, max_sensitivity=bound
        )
        table.sort(key=lambda choice: choice.theta)
        for choice, column in zip(table, zip(*panel["z"], strict=True), strict=True):
            marked = {standing: set() for standing in RATING_COLOURS}
            for rule, level in zip(lines_of(figure), column, strict=True):
                marked[list(RATING_COLOURS)[level]].add(rule)
            assert marked["best"] == {row.rule for row in choice.ranked[:1]}
            assert marked["tie"] == {row.rule for row in choice.ties}
            assert marked["worse"] == {row.rule for row in choice.ranked[1 + len(choice.ties) :]}


def test_a_cell_shows_its_own_responses_beside_the_best():
    values = FORM.read({"class": "p4"})
    click = {"points": [{"curveNumber": 8, "x": 0, "y": 4}]}
    cell = dict(zip(("index", "plant", "pair"), view.clicked_cell(values, click), strict=True))
    assert cell["index"] == "ise_load"
    # In P4 the smallest θ belongs to the largest α.
    choice = selection_table(study_rows(), "ise_load", "PI", plant="P4")[-1]
    row = next(row for row in choice.ranked if (row.method, row.rule) == ("percentage", "pi-abb"))
    shown = view.build_view(values | cell)
    curves = {trace["name"]: trace for trace in shown.responses["data"]}
    for case in (row, choice.best):
        name = f"{case.rule} ({case.method})"
        up, kicked = curves[name], curves[f"{name}, load"]
        ise = np.trapezoid((1 - unpack(up["y"])) ** 2, unpack(up["x"]))
        assert ise == approx(case.ise_setpoint, rel=0.01)
        assert unpack(kicked["y"]).max() == approx(case.peak_load_error, rel=0.01)
        assert f"{case.K:.4g}" in text_of(shown.details)


@pytest.mark.parametrize("click", [None, {}, {"points": [{"curveNumber": 99, "x": 0, "y": "a"}]}])
def test_a_click_on_no_cell_changes_nothing(click):
    assert not any(isinstance(each, str) for each in view.clicked_cell(FORM.defaults, click))


def test_a_choice_that_a_class_lacks_falls_back_and_stays_in_its_field():
    shown = view.build_view({"class": "p1", "plant": "30", "pair": "20", "rival": "20"})
    assert labels(shown, "plant")["30"].startswith("α 5,")
    assert labels(shown, "pair")["20"] == "pi-imc (areas)"
    assert labels(shown, "rival")["20"] == "The best of the others"


def test_the_plain_fields_can_ask_for_the_study():
    fields = {"own.classes": "P5,P1,P2,P3,P4", "own.count": "20", "own.rules": "study"}
    assert spec_from_form(FORM.read(fields))[0].fingerprint == CampaignSpec().fingerprint
    assert "3,654 cases" in text_of(view.build_view(fields | {"view": "own"}).plan)


@pytest.mark.parametrize(
    ("fields", "at", "words"),
    [
        ({"own.count": "2.5"}, "own.count", "whole number"),
        ({"own.classes": ""}, "own.classes", "at least one"),
        ({"own.ka": "0"}, "own.ka", "at least 0.01"),
        ({"own.expression": "1/(1+"}, "own.expression", ""),
        ({"own.kind": "autotuners", "own.phase_margins": "95"}, "own.phase_margins", "below 90"),
        ({"own.kind": "json", "own.spec": "{,}"}, "own.spec", "line 1"),
        ({"own.kind": "json", "own.spec": '{"rules": ["pi-imk"]}'}, "own.spec", "pi-imc?"),
        ({"own.kind": "json", "own.spec": '{"plants": [{"count": 9999}]}'}, "own.spec", "5,000"),
        ({"view": "maps", "max_sensitivity": "1"}, "max_sensitivity", "above 1"),
    ],
)
def test_bad_input_is_explained_at_its_field(fields, at, words):
    values = {"view": "own"} | fields
    shown = view.build_view(values)
    assert shown.feedback["error"]["field"] == at and words in shown.feedback["error"]["message"]
    assert shown.css_class.endswith(values["view"])


def texts_for(name):
    odd = ["", "0", "-1", "3", "1e400", "1,5", "single", "p1", "[]", "null", '{"plants": [1]}']
    return st.tuples(st.just(name), st.sampled_from([*FORM.fields[name].options] or odd))


@reaches(link=8, problem=5)
@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(st.sampled_from(list(FORM.fields)).flatmap(texts_for), max_size=8))
def test_any_fields_give_a_page_or_a_reason(pairs):
    (outcome,) = {"link", "problem"} & view.build_view(dict(pairs)).feedback.keys()
    reached(outcome)


def test_a_users_plants_are_mapped_and_their_names_stay_text(finished):
    spec = {
        "plants": [
            {"name": MARKUP, "expression": "2*exp(-s)/(1+3s)"},
            {"preset": "tank"},
            {"name": "mine", "preset": "P1", "alphas": [2, 3]},
        ],
        "rules": ["pid-imc", "pid-zn"],
        "ka": [1, 2],
    }
    values = {"campaign": finished(**{"own.kind": "json", "own.spec": json.dumps(spec)})}
    shown = view.build_view(values | {"plant": "0"})
    assert list(labels(shown, "class").values()) == ["Single plants", "mine"]
    assert lines_of(shown.maps) == ["pid-imc, ka 1", "pid-imc, ka 2", "pid-zn"]
    assert "There is no PI here" in text_of(shown.headline)
    assert MARKUP in text_of(shown.details) and "<b>x" not in text_of(shown.maps)
    assert unpack(shown.responses["data"][0]["y"])[-1] == approx(1, abs=0.01)
    assert len(view.build_view(values | {"view": "table"}).rows) == 12
    lines = rows_download(view.chosen_job(FORM.read(values)))["content"].splitlines()
    rows = list(csv.DictReader(lines))
    assert len(rows) == 32 and rows[0]["plant"] == "'" + MARKUP


def test_autotuners_get_one_map_for_each_index(finished):
    fields = {"own.kind": "autotuners", "own.classes": "P1", "own.count": "2"}
    shown = view.build_view({"campaign": finished(**fields | {"own.variants": "relay-integrator"})})
    assert lines_of(shown.maps) == ["relay-integrator at 45°", "relay-integrator at 60°"]
    assert sum(trace["type"] == "heatmap" for trace in shown.maps["data"]) == 5


def test_an_autotuner_that_uses_no_margin_is_one_case_and_names_none(finished):
    fields = {"own.kind": "autotuners", "own.classes": "P1", "own.count": "2"}
    fields["own.variants"] = "relay,relay-integrator"
    assert "6 cases" in text_of(view.build_view(fields | {"view": "own"}).plan)
    values = {"campaign": finished(**fields)}
    names = ["relay", "relay-integrator at 45°", "relay-integrator at 60°"]
    assert lines_of(view.build_view(values).maps) == names
    assert [row["pair"] for row in view.build_view(values | {"view": "table"}).rows] == 2 * names


def test_a_job_stored_with_a_case_for_each_margin_resumes_and_finishes(finished):
    fields = {"own.kind": "autotuners", "own.classes": "P1", "own.count": "2"}
    values = {"campaign": finished(**fields | {"own.variants": "relay"})}
    (job,) = job_list.jobs_of(ANN)
    assert (job.state, job.cases_done, job.case_count) == ("finished", 2, 2)
    first = next(read_rows(job.folder.rows_file))
    stored = [first._replace(case=at, margin_asked=asked) for at, asked in enumerate((45, 60))]
    job.folder.rows_file.write_bytes((CSV_HEADER + rows_csv(stored)).encode("utf-8-sig"))
    record = json.loads(job.folder.record_file.read_text()) | {"total": 4}
    job.folder.record_file.write_text(json.dumps(record))

    assert job_list.jobs_of(ANN)[0].cases_done == 1
    (job,) = job_list.jobs_of(ANN)
    assert (job.state, job.cases_done, job.case_count) == ("finished", 2, 2)
    assert [row["pair"] for row in view.build_view(values | {"view": "table"}).rows] == 2 * [
        "relay"
    ]


def test_a_pid_that_came_out_with_no_derivative_stays_among_the_pids(finished):
    fields = {"own.kind": "autotuners", "own.classes": "P3", "own.count": "4"}
    values = {"campaign": finished(**fields | {"own.variants": "relay", "own.structure": "PID"})}
    rows = view.build_view(values | {"view": "table"}).rows
    assert len(rows) == 8 and {bool(row["Td"]) for row in rows} == {True, False}


def test_a_campaign_that_is_not_here_gives_the_study_and_says_so():
    shown = view.build_view({"campaign": "c0123456789a"})
    assert "no rows of that campaign" in text_of(shown.headline)
    assert labels(shown, "campaign") == {"c0123456789a": "The study"}


def test_the_limit_on_cases_holds_at_the_start(monkeypatch):
    monkeypatch.setenv("AUTOTUNE_LAB_MAX_CAMPAIGN_CASES", "1053")
    refusal = job_panel.handle_click(job_panel.START_BUTTON, {}).refusal
    assert "up to 1,053 cases" in refusal and "has 1,054" in refusal
    assert job_list.jobs_of(ANN) == []


def test_old_and_surplus_campaigns_are_deleted(finished, monkeypatch):
    def small(ka):
        spec = {"plants": [{"preset": "P1", "alpha": 2}], "rules": ["pi-imc"], "ka": ka}
        return finished(**{"own.kind": "json", "own.spec": json.dumps(spec)})

    ids = [small(ka) for ka in range(1, job_list.MAX_JOBS_PER_VISITOR + 2)]
    kept = job_list.jobs_of(ANN)
    assert [job.id for job in kept] == ids[:0:-1]
    job_panel.handle_click({"job": ids[-1], "action": "remove"}, {})
    assert not kept[0].folder.path.exists()
    monkeypatch.setattr(job_list, "LIFETIME_SECONDS", 0)
    job_list.jobs_of("b" * 32)
    assert list(kept[0].folder.path.parent.iterdir()) == []


def test_a_process_that_keeps_dying_is_reported(monkeypatch):
    launches = []
    monkeypatch.setattr(job_list, "launch", lambda *_: launches.append(1))
    job_panel.handle_click(job_panel.START_BUTTON, {})
    panels = [job_panel.panel(None) for _ in range(4)]
    assert [panel.poll_disabled for panel in panels] == [False, False, True, True]
    assert len(launches) == 3 and "died 3 times" in text_of(panels[-1].ended_cards)
