"""The promises notice a break, and let an honest restructuring pass."""

from dataclasses import dataclass
from typing import NamedTuple

import pytest

from tests.promises import ledger
from tests.promises.shapes import json_lines, object_lines


class Text(str):
    pass


@dataclass
class Released:
    reason: object = "none"

    def scaled(self, factor, *, offset=0):
        return self


class Restructured:
    @property
    def reason(self):
        return Text("none")

    def scaled(self, factor=1, offset=0, limit=None):
        return self


class AsTuple(NamedTuple):
    reason: str = "none"
    scaled = Released.scaled


def lines_of(thing):
    return set(object_lines({"Thing": [thing]}, internal=()))


def changed(**members):
    return type("Changed", (), {"reason": "none", "scaled": Released.scaled} | members)()


@pytest.mark.parametrize("later", [Restructured(), AsTuple(), changed(more=1)])
def test_a_restructured_object_keeps_its_promises(later):
    assert ledger.broken(lines_of(Released()), lines_of(later)) == []


@pytest.mark.parametrize(
    ("later", "line"),
    [
        (changed(reason=1), "reason is text"),
        (changed(reason=lambda self: "none"), "reason is text"),
        (changed(scaled=lambda self, by, *, offset=0: 0), "scaled takes factor at 0, required"),
        (changed(scaled=lambda self, factor: 0), "scaled takes offset by name, optional"),
        (
            changed(scaled=lambda self, factor, *, offset: 0),
            "scaled takes offset by name, optional",
        ),
        (
            changed(scaled=lambda self, factor, unit, *, offset=0: 0),
            "scaled takes unit at 1, required",
        ),
    ],
)
def test_a_changed_object_breaks_a_promise(later, line):
    assert f"python Thing.{line}" in ledger.broken(lines_of(Released()), lines_of(later))


@pytest.mark.parametrize(
    ("later", "lines"),
    [
        ([{"rows": [{"K": 2, "Ti": 1}]}, {"rows": []}], []),
        ([{"rows": [{"K": 1.5}]}, {}], ["json rows"]),
        ([{"rows": [{"K": "1.5"}]}], ["json rows[].K is a number"]),
        ([{"rows": [{"gain": 1.5}]}], ["json rows[].K", "json rows[].K is a number"]),
    ],
)
def test_a_key_keeps_its_name_and_type_in_every_document(later, lines):
    released = set(json_lines("json", [{"rows": [{"K": 1.5}, {"K": None}]}, {"rows": []}]))
    assert ledger.broken(released, set(json_lines("json", later))) == lines


def test_adding_promises_removes_none(tmp_path, monkeypatch):
    monkeypatch.setattr(ledger, "PROMISES", tmp_path / "surface.txt")
    ledger.PROMISES.write_text("route /old\n")
    ledger.add(["route /new"])
    assert ledger.broken(ledger.promised(), {"route /new"}) == ["route /old"]
