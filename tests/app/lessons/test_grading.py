"""`lessons grade`."""

import csv
import io
import json
import zipfile

import pytest

from autotune_app.cli import main
from autotune_app.lessons.assignments import submissions
from autotune_app.lessons.assignments.form import form_of
from autotune_app.lessons.assignments.student_plant import StudentPlant
from autotune_app.lessons.assignments.view import build_download
from autotune_app.lessons.catalogue import lesson_at
from tests.app.lessons.knobs import edit


def hand_in(student, factor=1, slug="tank", **edits):
    """With the best controller's Ti, and its K times the factor."""
    assignment = lesson_at(slug)
    best = StudentPlant(slug, assignment, student.lower().replace(" ", "")).best_gains
    fields = {"id": student, "K": repr(factor * best.K), "Ti": repr(best.Ti)}
    text = build_download(slug, assignment, "hand-in", form_of(assignment).read(fields))["content"]
    return json.dumps(json.loads(text) | edits).encode()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, contents in files.items():
            archive.writestr(name, contents)
    return data.getvalue()


@pytest.fixture
def grade(course, tmp_path):
    def rows_of(files, *flags, status=0):
        folder = tmp_path / "hand-ins"
        for name, data in files.items():
            (folder / name).parent.mkdir(exist_ok=True, parents=True)
            (folder / name).write_bytes(data)
        out = folder / "marks.csv"
        words = ["lessons", "grade", str(course), str(folder), "--out", str(out), *flags]
        assert main(words) == status
        rows = csv.DictReader(io.StringIO(out.read_text("utf-8-sig")))
        return {row["file"].removeprefix(f"{folder}/"): row for row in rows}

    return rows_of


def test_each_goal_has_its_value_and_result_and_no_claim_counts(grade, capsys):
    claims = {"passed": True, "Ms": 1.2, "plant": {"gain": 1}}
    rows = grade({"b.json": hand_in("Bo"), "a/a.json": hand_in("Cy", 1.7, **claims)})
    assert [row["id"] for row in rows.values()] == ["bo", "cy"]
    best, bold = rows.values()
    assert (best["passed"], best["goals_met"], best["iae_load / best"]) == ("yes", "3", "1.0")
    assert float(best["Ms"]) == pytest.approx(1.6, rel=1e-3)
    assert (bold["passed"], bold["Ms under 1.8"], bold["settles"]) == ("no", "no", "yes")
    printed = capsys.readouterr()
    assert "2 marked. Passed: 1." in printed.out and "2/2" in printed.err
    assert grade({}) == rows


def test_a_course_systems_zip(grade):
    export = {
        "Ada_1_assignsubmission_file_/": b"",
        "Ada_1_assignsubmission_file_/tank-ada-hand-in.json": hand_in("ada"),
        "Bo_2_assignsubmission_file_/work.ZIP": zipped({"x/answer.txt": hand_in("bo")}),
        "Cy_3_assignsubmission_file_/report.pdf": b"%PDF" + bytes(10**6),
        "Di_4_assignsubmission_file_/deep.zip": zipped({"in.zip": zipped({"a": hand_in("di")})}),
        "../../outside.json": hand_in("ed").decode().encode("utf-16"),
        "__MACOSX/._tank.json": b"\0\5",
    }
    rows = grade({"export.zip": zipped(export)}).values()
    marked = [(student, "marked") for student in ("ada", "bo", "ed")]
    assert [(row["id"], row["status"]) for row in rows] == [*marked, *[("", "foreign")] * 2]


def test_every_bad_file_gets_a_row_that_says_so(grade):
    good = hand_in("ada")
    bad = {
        "cut.json": (good[:60], "damaged", "not valid JSON"),
        "empty.json": (b"", "damaged", "is empty"),
        "large.json": (good + b" " * 10**5, "damaged", "larger than 16 kB"),
        "later.json": (hand_in("b", version=2), "damaged", "upgrade"),
        "no-id.json": (hand_in("c", id=" \u200b"), "damaged", "id is missing"),
        "number-id.json": (hand_in("c", id=7), "damaged", "is not text"),
        "nan.json": (hand_in("d", gains={"K": float("nan"), "Ti": 1}), "damaged", "gains.K"),
        "text.json": (hand_in("e", gains={"K": "1", "Ti": 1}), "damaged", "gains.K must be a"),
        "no-ti.json": (hand_in("f", gains={"K": 1}), "damaged", "gains.Ti is missing"),
        "pid.json": (hand_in("g", gains={"K": 1, "Ti": 9, "Td": 1}), "damaged", "asks for a PI"),
        "cut.zip": (zipped({"a.json": good})[:50], "damaged", "not a whole zip"),
        "oven.json": (hand_in("h", slug="oven"), "foreign", "for the assignment oven"),
        "plants.json": (hand_in("i", fingerprint="0"), "foreign", "other plants"),
        "scenario.json": (b'{"plant": {"preset": "P1"}}', "foreign", "not a hand-in"),
        "notes.txt": (b"K = 2", "foreign", "not a hand-in"),
    }
    files = {name: data for name, (data, _, _) in bad.items()}
    rows = grade(files | {"good.json": good, "z.zip": zipped({"a": good}, zipfile.ZIP_BZIP2)})
    assert rows.pop("good.json")["passed"] == "yes" and rows.pop("z.zip/a")["status"] == "damaged"
    for name, (_, status, cause) in bad.items():
        assert (rows[name]["status"], rows[name]["passed"]) == (status, ""), name
        assert cause in rows[name]["note"], name


def test_duplicates(grade):
    same = {"a1.json": hand_in("ada"), "a2.json": hand_in("ada", id="A DA")}
    rows = grade(same | {"b1.json": hand_in("bo"), "b2.json": hand_in("bo", 3)})
    assert [(row["status"], row["passed"]) for row in rows.values()] == [
        *(("marked", "yes"), ("duplicate", "")),
        *(("duplicate", "yes"), ("duplicate", "no")),
    ]


def test_ids_stay_text(grade, tmp_path):
    shown = {"007": "'007", "1e5": "'1e5", "=1+1": "'=1+1", "mar1": "'mar1", "true": "'true"}
    shown |= {"müller": "müller", "a;@b": "a;'@b", "marc": "marc"}
    rows = grade({f"{n}.json": hand_in(student) for n, student in enumerate(shown)})
    assert {row["id"] for row in rows.values()} == set(shown.values())
    assert (tmp_path / "hand-ins" / "marks.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_no_marks_are_given_under_another_secret_or_other_ranges(
    grade, course, monkeypatch, capsys
):
    files = {"a.json": hand_in("ada")}
    with monkeypatch.context() as patch:
        patch.delenv("AUTOTUNE_LAB_COURSE_SECRET")
        assert grade(files, status=1)["a.json"]["status"] == "foreign"
    assert "AUTOTUNE_LAB_COURSE_SECRET" in capsys.readouterr().err
    edit(course / "02-tank.toml", "below = 1.8", "below = 1.5")
    edit(course / "02-tank.toml", "ambient = 20", "ambient = 20.0")
    assert grade(files)["a.json"]["Ms under 1.5"] == "no"
    edit(course / "02-tank.toml", "[60, 140]", "[60, 150]")
    assert grade(files, status=1)["a.json"]["status"] == "foreign"


def test_the_assignment_can_be_named(grade):
    files = {"a.json": hand_in("ada"), "b.json": hand_in("bo", slug="oven")}
    assert [row["status"] for row in grade(files).values()] == ["marked", "foreign"]
    assert grade(files, "--assignment", "oven")["b.json"]["passed"] == "yes"


def test_refusals_leave_every_file_as_it_is(course, tmp_path, monkeypatch, capsys):
    file, export = tmp_path / "a.json", tmp_path / "export.zip"
    file.write_bytes(data := hand_in("ada"))
    export.write_bytes(zipped({f"{number}.json": data for number in range(4)}))
    monkeypatch.setattr(submissions, "MAX_FILES", 3)

    def refusal(*words, out=tmp_path / "marks.csv"):
        assert main(["lessons", "grade", *map(str, [course, *words, "--out", out])]) == 2
        return capsys.readouterr().err

    assert "also uses" in refusal(file, out=file)
    assert "other than marks" in refusal(file, out=course / "02-tank.toml")
    assert "check the path" in refusal(tmp_path / "nowhere")
    assert "more than 3 files" in refusal(export)
    assert "did you mean tank" in refusal(file, "--assignment", "tanks")
    edit(course / "02-tank.toml", "size = 10", "size = 0")
    assert "02-tank.toml: tests.step.size" in refusal(file)
    assert file.read_bytes() == data and not (tmp_path / "marks.csv").exists()
