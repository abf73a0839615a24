"""Checks that a page's knobs, its address and its result agree.

The knobs and the result are read off the screen. What they should be is asked of the server, over
a connection of its own, so none of the page's scripts has a part in it. The Live view is drawn in
the browser, and is compared with a new page at the same address.
"""

import base64
import hashlib
import json
import time
from urllib.parse import parse_qsl

from autotune_app.campaign.form import FORM as CAMPAIGN
from autotune_app.compare.form import FORM as COMPARE
from autotune_app.identify.form import FORM as IDENTIFY
from autotune_app.lessons.catalogue import lessons
from autotune_app.lessons.knobs import form_of
from autotune_app.tune.form import FORM as TUNE
from tests.app.hosting.client import CALLBACK, Client, callback_body, id_text

FORMS = {"/": TUNE, "/compare": COMPARE, "/identify": IDENTIFY, "/campaign": CAMPAIGN}
FORMS |= {f"/lessons/{slug}": form_of(lesson) for slug, lesson in lessons().items()}
PATIENCE = 60

_SCREEN = """() => ({
    path: location.pathname,
    link: location.hash,
    dimmed: getComputedStyle(document.querySelector(".problem + *")).opacity < 1,
    marked: document.querySelector(".old-mark").checkVisibility(),
    done: [...document.querySelectorAll(".task.good p")].some(
        (words) => words.checkVisibility({visibilityProperty: true})),
    knobs: Object.fromEntries([...document.querySelectorAll(".field:not([hidden])")].map((at) => [
        at.dataset.field,
        {
            text: at.querySelector("input[type=text], textarea")?.value,
            ticked: [...at.querySelectorAll(":checked")].map((each) => each.value),
            label: at.querySelector(".dash-dropdown-value")?.textContent,
            thumb: at.querySelector("[type=range]")?.valueAsNumber,
        },
    ])),
})"""
_DRAWN = """(outputs) => outputs.map(([id, property]) => {
    if (id.graph) {
        const plot = document.querySelector(`[data-graph="${id.graph}"] .js-plotly-plot`);
        return plot?.data?.map(({name, y}) => [name ?? null, y?.bdata ?? y ?? null]);
    }
    if (property === "children") return document.getElementById(id).textContent;
    return dash_component_api.getLayout(id).props[property];
})"""


def text_in(node):
    if isinstance(node, list):
        return "".join(map(text_in, node))
    if isinstance(node, dict):
        return text_in(node["props"].get("children"))
    return "" if node is None else str(node)


def settings_in(address):
    pairs = parse_qsl(address.partition("#")[2], keep_blank_values=True)
    return {name: text for name, text in pairs if name != "v"}


class Agreement:
    def __init__(self, visitor):
        self.visitor, self._client = visitor, Client(visitor.server)
        self._callbacks = json.loads(self._client.request("/_dash-dependencies").data)
        self._answers = {}

    def check(self, file=None):
        """On a settled page. Says whether the knobs are accepted. `file` is Identify's."""
        deadline = time.monotonic() + PATIENCE
        while True:
            try:
                return self._check(self.visitor.page.evaluate(_SCREEN), file)
            except AssertionError:
                if time.monotonic() > deadline:
                    raise
                self.visitor.settle()

    def _check(self, screen, file):
        path, knobs = screen["path"], screen["knobs"]
        form, linked = FORMS[path], settings_in(screen["link"])
        values = {**form.defaults, **linked}
        feedback, outputs = self.answer(path, linked, file)
        said = {name: _said(form, name, knob, values, outputs) for name, knob in knobs.items()}
        differing = {name: text for name, text in said.items() if text != values[name]}
        if "link" not in self.answer(path, linked | differing, file)[0]:
            assert screen["marked"] and screen["dimmed"] and not screen["done"], screen
            return False

        assert differing == {}, screen["link"]
        assert settings_in(feedback["link"]) == linked
        assert knobs.keys().isdisjoint(feedback["hidden"])
        assert not screen["marked"] and not screen["dimmed"]
        for name, knob in knobs.items():
            if form.fields[name].kind == "slider":
                low, high, step = form.fields[name].span
                assert abs(knob["thumb"] - min(max(float(values[name]), low), high)) < 0.51 * step
        outputs = outputs | {
            name: {"children": each} for name, each in feedback["contents"].items()
        }
        wanted = [
            (json.loads(name) if name.startswith("{") else name, prop, value)
            for name, props in outputs.items()
            for prop, value in props.items()
            # The grid holds whole rows as its selection, and a live run's time moves on.
            if prop != "selectedRows" and name != "tune-playback"
        ]
        drawn = self.visitor.page.evaluate(_DRAWN, [[name, prop] for name, prop, _ in wanted])
        for (name, prop, value), shown in zip(wanted, drawn, strict=True):
            agrees = shown == _as_drawn(name, prop, value)
            assert agrees, (name, prop, screen["link"], str(shown)[:300])
        if values.get("view") == "live":
            assert _faceplate(self.visitor.page) == self._new_faceplate(path + screen["link"])
        return True

    def _new_faceplate(self, address):
        with self.visitor.context.new_page() as page:
            page.goto(self.visitor.server + address)
            page.wait_for_selector("main[aria-busy=false] .live[data-time]")
            return _faceplate(page)

    def answer(self, path, values, file):
        """The feedback and the other outputs, by component."""
        store = {"form": FORMS[path].name, "store": "values"}
        if path == "/identify":
            request = {"values": values}
            if file:
                request["ticket"] = hashlib.sha256(file).hexdigest()[:32]
                request["contents"] = "data:," + base64.b64encode(file).decode()
            body = callback_body(self._callbacks, "identify-request", request)
        else:
            body = callback_body(self._callbacks, store, values)
        if path.startswith("/lessons/"):
            body["state"][0]["value"] = path.rpartition("/")[2]
        if (text := json.dumps(body)) not in self._answers:
            reply = self._client.request(CALLBACK, text.encode())
            assert reply.status == 200, reply
            self._answers[text] = reply.data
        outputs = json.loads(self._answers[text])["response"]
        return outputs.pop(id_text(store | {"store": "feedback"}))["data"], outputs


def _faceplate(page):
    """What changes only by the operator's actions."""
    slots = ("gains", "setpoint", "output-name")
    parts = ", ".join([*(f"[data-slot={slot}]" for slot in slots), "[data-action=kick]"])
    return page.locator(parts).all_text_contents()


def _said(form, name, knob, values, outputs):
    """A knob's text, written as in the address if it means the same."""
    field = form.fields[name]
    if field.kind == "choice":
        offered = outputs.get(id_text(form.field_id(name)), {}).get("options", ())
        labels = field.options or {each["value"]: each["label"] for each in offered}
        same = [value for value, label in labels.items() if label == knob["label"]]
        return values[name] if values[name] in same or not same else same[0]
    if field.kind in ("tabs", "toggle", "checks"):
        same = {*knob["ticked"]} - {""} == {*values[name].split(",")} - {""}
        return values[name] if same else ",".join(knob["ticked"])
    if field.kind == "slider":
        number = (knob["text"].strip() or field.default).replace(",", ".")
        same = number.lstrip("-").replace(".", "", 1).isdigit()
        return values[name] if same and float(number) == float(values[name]) else knob["text"]
    return knob["text"]


def _as_drawn(name, prop, value):
    if isinstance(name, dict) and "graph" in name:
        curves = ((trace.get("name"), trace.get("y")) for trace in value["data"])
        return [[label, y["bdata"] if isinstance(y, dict) else y] for label, y in curves]
    return text_in(value) if prop == "children" else value
