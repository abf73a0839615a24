"""The live run, from the text of its field to the faceplate, Take away, the pins and the files."""

import json
import random
from urllib.parse import urlencode

import numpy as np
import pytest
from pytest import approx

from autotune_app.tune import pins
from autotune_app.tune.files import download
from autotune_app.tune.form import FORM, link_to, scenario_of
from autotune_app.tune.in_force import gains_in_force
from autotune_app.tune.live.log import without_checksum
from autotune_app.tune.live.shortening import MAX_ACTIONS
from autotune_app.tune.view import GAINS_SOURCE, build_view, view_of
from autotune_app.ui.figures.curves import unpack
from autotune_core import Gains, Scenario
from autotune_core.basics.formatting import formatted
from autotune_core.controllers.gains import gains_text
from tests.runs import run

MARGIN, VARIANT = "autotuner.phase_margin", "autotuner.variant"
NOISY = {"noise.std": "0.002"}


class Operator:
    """Does to the `live` field what the browser's script does."""

    def __init__(self, fields):
        self.values, self.now = FORM.read({"view": "live"} | fields), 0.0
        self.play()

    def play(self, **fields):
        self.values |= fields
        self.data = view_of(self.values).playback
        self.values["live"], self.now = self.data["field"], self.data["until"]
        return self.send(self.data["change"]) if self.data["change"] else self

    def send(self, action=None):
        added = [f"{self.now} {action}"] if action else []
        parts = [self.data["settings"], str(self.now), *self.data["entries"], *added]
        return self.play(live=";".join(parts))

    def autotune(self):
        first = self.data["test_values"]
        changed = {name: self.values[name] for name in first if self.values[name] != first[name]}
        return self.send(f"autotune {urlencode(changed)}".strip())

    def wait(self, windows):
        self.now = min(self.now + windows * self.data["window"], self.data["renew"])
        return self.send()

    def wait_for(self, mode):
        for _ in range(20):
            if times := [each["t"] for each in self.data["moments"] if each["mode"] == mode]:
                self.now = times[0] + 1e-4 * self.data["window"]  # A frame later.
                return self.send()
            self.wait(2)
        raise AssertionError(f"never {mode}")

    def tune(self, answer="accept"):
        return self.autotune().wait_for("proposing").send(answer)

    @property
    def mode(self):
        return self.data["moments"][0]["mode"]

    @property
    def clock(self):
        return self.now + self.data["omitted"]

    def reading(self, name):
        x, y = (unpack(self.data["signals"][name][axis]) for axis in "xy")
        return np.interp(self.now, x, y)

    def taking_away(self, **fields):
        return self.values | {"view": "export", "export.source": "live"} | fields

    def replayed(self):
        return run(**json.loads(download("scenario", self.values)["content"]))


def shows_gains(values, gains):
    cards = str(view_of(values).export_panel)
    return formatted(gains.K, digits=5) in cards and formatted(gains.Ti, "s", 5) in cards


def pinned(values):
    return pins.pinned_runs(values | {"pins": pins.with_pin(values)})[-1]


@pytest.mark.parametrize("plant", ["third-order", "cooler", "jacketed-reactor", "conveyor"])
@pytest.mark.parametrize("answer", ["accept", "decline"])
def test_take_away_and_pin_have_the_gains_in_force(plant, answer):
    operator = Operator({"plant": plant}).tune(answer)
    result = operator.replayed()
    wanted = result.tuning.proposal if answer == "accept" else result.scenario.controller.gains
    assert result.gains == wanted and operator.data["gains"] == gains_text(wanted)
    assert shows_gains(operator.taking_away(), wanted)
    for values in (operator.values, operator.taking_away()):
        assert pinned(values).summary.gains == wanted
        assert gains_text(wanted) in pinned(values).label
    if result.loop.inner:
        assert pinned(operator.values).summary.loop.inner.gains == result.structure.inner_gains


def test_take_away_says_whose_gains_it_has():
    operator = Operator({}).tune("decline")
    live, other = operator.taking_away(), operator.taking_away(**{"export.source": ""})
    notes = [view_of(values).feedback["contents"][GAINS_SOURCE] for values in (live, other)]
    assert notes[0] and notes[1] and notes[0] != notes[1]
    assert shows_gains(other, run("1/(1+s)^3", autotuner={"phase_margin": 60}).gains)
    assert view_of(FORM.read({"view": "export"})).feedback["contents"][GAINS_SOURCE] == []


@pytest.mark.parametrize(
    "later", [{"controller.device": "klipper"}, {"controller.u_max": "0.9"}, {MARGIN: "30"}]
)
def test_a_setting_made_at_take_away_leaves_the_live_gains_as_they_are(later):
    operator = Operator({"plant": "hot-end", MARGIN: "45"}).tune().send("setpoint 215")
    values = operator.taking_away(**later)
    assert shows_gains(values, operator.replayed().gains)
    trial = gains_in_force(values).step_scenario
    assert (trial.setpoint, trial.controller.device) == (215, later.get("controller.device"))


def test_dials_turned_at_take_away_are_in_force_there_and_back_in_the_live_view():
    operator, dials = Operator({}).tune(), {"hand": "PI", "hand.K": "0.75", "hand.Ti": "3.25"}
    assert shows_gains(operator.taking_away(**dials), Gains(0.75, 3.25))
    assert operator.play(**dials).replayed().gains == Gains(0.75, 3.25)


@pytest.mark.parametrize("phase", ["waiting", "testing"])
@pytest.mark.parametrize(
    ("action", "mode"), [("abort", "automatic"), ("manual", "manual"), ("gains K 0.3", "automatic")]
)
def test_whatever_ends_a_cascades_inner_test_ends_it_on_the_faceplate(phase, action, mode):
    operator = Operator({"plant": "jacketed-reactor"})
    if phase == "waiting":
        operator.send("load 9").wait(0.002)
    operator.autotune().wait_for(phase).wait(0.0005)
    assert operator.mode == phase
    operator.send(action)
    assert [each["mode"] for each in operator.data["moments"]] == [mode]
    assert not operator.replayed().experiments
    assert operator.send("automatic").tune().replayed().tuning.status == "tuned"


def test_actions_made_at_one_instant_count_in_their_order():
    operator = Operator({}).send("manual").send("automatic").autotune()
    assert operator.mode in ("waiting", "testing")
    assert operator.send("abort").autotune().send("manual").mode == "manual"


@pytest.mark.parametrize(
    ("first", "later"),
    [
        ({}, {MARGIN: "40"}),
        (NOISY, {VARIANT: "relay"}),
        ({VARIANT: "step"}, {"autotuner.structure": "PID", "autotuner.size": "0.25"}),
        ({"plant": "jacketed-reactor"}, {MARGIN: "45"}),
    ],
)
def test_an_autotuners_setting_applies_to_the_next_test_and_the_past_stays(first, later):
    operator = Operator(first).tune().wait(1)
    before, clock = operator.replayed(), operator.clock
    assert operator.play(**later).clock == clock
    after = operator.tune().replayed()
    kept = len(before.trace.t) - 2
    assert np.array_equal(after.trace.y[:kept], before.trace.y[:kept])
    assert after.experiments[0].gains == before.gains
    alone = Operator(first | later).tune().replayed()
    assert vars(after.gains) == approx(vars(alone.gains), rel=0.1)
    assert vars(after.gains) != approx(vars(before.gains), rel=0.1)


def test_the_scenario_of_a_run_with_changed_settings_opens_whole_and_names_the_last_margin():
    operator = Operator({"plant": "jacketed-reactor"}).tune().play(**{MARGIN: "45"}).tune()
    given = Scenario.from_data(json.loads(download("scenario", operator.values)["content"]))
    assert scenario_of(FORM.from_link(link_to(given))).events == given.events
    assert operator.replayed().margin_asked == 45


def test_a_ongoing_test_keeps_its_settings():
    operator = Operator({}).autotune().wait_for("testing")
    proposal = operator.data["moments"][-1]
    assert operator.play(**{MARGIN: "30"}).data["moments"][-1] == proposal


def test_an_autotuner_can_be_chosen_for_a_run_that_began_with_none():
    operator = Operator({VARIANT: "none"}).send("setpoint 0.5").wait(1)
    assert not operator.data["can_tune"]
    operator.play(**{VARIANT: "relay"}).tune()
    assert operator.replayed().tuning.status == "tuned"
    assert download("report", operator.values)["content"]


def test_the_fix_for_an_aborted_test_applies_to_the_next_one():
    operator = Operator({"plant": "level"}).autotune().wait_for("automatic")
    clock, (_, changes) = operator.clock, operator.data["moments"][0]["quick_fixes"][0]
    assert operator.play(**changes).clock == clock
    assert [each.status for each in operator.tune().replayed().experiments] == ["aborted", "tuned"]


def test_a_run_that_diverges_ends_and_says_so():
    operator = Operator({"plant": "unstable-reactor"}).send("manual 0").wait(2).wait(2)
    assert operator.now == operator.data["end"] and operator.data["stopped"]
    assert shows_gains(operator.taking_away(), Gains(-5, 150))


def test_any_other_setting_restarts_the_run():
    operator = Operator({}).tune().play(**NOISY)
    assert (operator.clock, operator.data["entries"]) == (0, [])


def test_a_link_of_release_1_opens_with_its_actions_and_takes_away_what_it_did():
    stored = FORM.read({"view": "live", "live": "f88983aa;50;3 autotune;50 accept"})
    operator = Operator(stored)
    assert (operator.clock, operator.replayed().tuning.status) == (50, "tuned")
    assert without_checksum(stored)["live"] == operator.values["live"]
    assert not gains_in_force(stored | {"view": "export"}).live
    assert Operator(stored | {"plant": "cooler"}).clock == 0


@pytest.fixture
def few_steps(monkeypatch):
    monkeypatch.setenv("AUTOTUNE_LAB_MAX_STEPS", "20000")


@pytest.mark.slow
@pytest.mark.usefixtures("few_steps")
@pytest.mark.parametrize(
    "fields",
    [
        NOISY,
        {"realisation": "digital", "load_path": "1/(1+2s)", "feedforward": "on"},
        {"realisation": "digital", "inner.plant": "1/(1+0.5s)^3"},
        {"realisation": "digital", "plant": "P4", "predictor": "fit", VARIANT: "step"},
    ],
)
def test_a_run_goes_on_past_the_limit_on_steps_in_the_same_state(fields):
    operator = Operator(fields).tune().send("setpoint 0.5").send("load 0.2").wait(1)
    state, control = gains_in_force(operator.values).live[1], operator.wait(1).reading("u")
    while operator.clock < 3 * 20000 * operator.replayed().scenario.sample_time:
        clock = operator.clock
        assert operator.wait(2).clock > clock
        assert operator.reading("measured") == approx(0.5, abs=0.02)
        assert operator.reading("u") == approx(control, abs=0.03)
    assert operator.data["omitted"] and gains_in_force(operator.values).live[1] == state
    assert operator.replayed().gains == state.gains


@pytest.mark.slow
@pytest.mark.usefixtures("few_steps")
def test_a_proposal_and_manual_mode_outlast_the_limit_on_steps():
    operator = Operator(NOISY).autotune().wait_for("proposing")
    proposal, span = operator.data["moments"][0]["message"], 30 * operator.data["window"]
    while operator.clock < span:
        assert operator.wait(2).data["moments"][0]["message"] == proposal
    assert operator.data["omitted"] and operator.send("accept").data["gains"] in proposal
    operator.send("manual 0.3")
    while operator.clock < 2 * span:
        assert operator.wait(2).mode == "manual"
        assert operator.reading("measured") == approx(0.3, abs=0.01)
    assert operator.reading("setpoint") == 0


@pytest.mark.slow
@pytest.mark.usefixtures("few_steps")
def test_the_offset_of_p_control_outlasts_the_limit_on_steps():
    operator = Operator({"realisation": "digital", "hand": "P", "hand.K": "3"})
    operator.send("setpoint 1").send("load -0.2")
    while not operator.data["omitted"]:
        operator.wait(2)
    assert operator.wait(1).reading("measured") == approx((3 - 0.2) / (1 + 3), abs=1e-3)
    assert (operator.mode, operator.reading("setpoint")) == ("automatic", 1)


def test_a_run_goes_on_past_the_limit_on_actions_and_the_last_one_is_seen():
    operator = Operator({}).tune().wait(1)
    gains, step = operator.data["gains"], operator.data["window"] / 2
    earlier = [f"{operator.now + k * step} setpoint {k % 2}" for k in range(MAX_ACTIONS - 2)]
    operator.play(live=";".join([operator.values["live"], *earlier]))
    clock = operator.wait(1).clock
    operator.send("setpoint 5")
    assert (operator.clock, operator.data["gains"]) == (approx(clock), gains)
    assert len(operator.data["entries"]) == 2 and operator.reading("measured") < 1.1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_after_any_actions_the_faceplate_has_the_simulators_gains(seed):
    chance = random.Random(seed)
    operator = Operator({"plant": chance.choice(["third-order", "tank", "heat-exchanger"])})
    moves = [
        operator.autotune,
        operator.autotune,
        lambda: operator.wait(chance.uniform(0, 1.5)),
        lambda: operator.wait(chance.uniform(0, 1.5)),
        lambda: operator.send(chance.choice(["accept", "accept", "decline", "abort"])),
        lambda: operator.send(chance.choice(["manual", "automatic", "automatic"])),
        lambda: operator.play(hand=chance.choice(["", "", "PI"])),
        lambda: operator.play(**{MARGIN: str(chance.randrange(40, 70))}),
    ]
    for _ in range(25):
        chance.choice(moves)()
        gains = operator.replayed().gains
        assert operator.data["gains"] == gains_text(gains)
        assert gains_in_force(operator.taking_away()).step_scenario.controller.gains == gains


@pytest.mark.parametrize(
    "rest",
    [
        "soon",
        "5;3 jump",
        "5;x autotune",
        "5;3 autotune plant=cooler",
        "5;3 autotune autotuner.slope=steep",
        "5;3 autotune autotuner.variant=none",
        '5;{"omitted":-1}',
        '5;{"start":{"gains":{"K":0,"Ti":1},"b":1,"setpoint":0}}',
        '5;{"start":{"gains":{"K":1,"Ti":1},"b":-1,"setpoint":0}}',
        "5;{",
    ],
)
@pytest.mark.parametrize("view", ["live", "export"])
def test_a_damaged_live_field_is_named(rest, view):
    fields = {"view": view, "export.source": "live", "live": f"#v=1;{rest}"}
    assert build_view(fields).feedback["error"]["field"] == "live"


def test_a_fifth_pin_names_the_one_that_makes_way():
    values, notices = FORM.read({}), []
    for margin in ("40", "45", "50", "55", "55", "65"):
        after = pins.with_pin(values | {MARGIN: margin})
        notices.append(pins.notice_of_removal(values["pins"], after))
        labels, values["pins"] = [pin.label for pin in pins.pinned_runs(values)], after
    assert not any(notices[:-1]) and labels[0] in notices[-1]
