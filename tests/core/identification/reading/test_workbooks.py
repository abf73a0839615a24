from datetime import datetime, timedelta

import pytest

from autotune_core.identification.reading.messages import Question

MIDNIGHT = datetime(2024, 3, 5)


def rows(step, convert=float):
    return [("Time", "OP", "PV"), *zip(map(convert, step.t), step.u, step.y, strict=True)]


@pytest.mark.parametrize(
    "convert",
    [
        float,
        lambda t: str(t).replace(".", ","),
        lambda t: MIDNIGHT + timedelta(seconds=t - 30),
        lambda t: (MIDNIGHT + timedelta(seconds=t - 30)).time(),
        lambda t: timedelta(seconds=t),
    ],
    ids=["numbers", "text", "date-times", "times", "durations"],
)
def test_time_cells(convert, step, read, workbook):
    step.check(read(workbook(Log=rows(step, convert))))


def test_table_away_from_the_corner(step, read, workbook):
    sheet = [["Step test"], [], *([None, None, *row] for row in rows(step))]
    step.check(read(workbook(Log=sheet), output=4))


def test_cover_sheet_is_passed_over(step, read, workbook):
    step.check(read(workbook(Cover=[["Rig", 3]], Empty=[], Log=rows(step))))


def test_like_sheets_are_asked_about(step, read, workbook):
    data = workbook(First=rows(step, lambda t: 2 * t), Second=rows(step))
    with pytest.raises(Question) as asked:
        read(data)
    assert (asked.value.field, asked.value.choices) == ("sheet", ("First", "Second"))
    step.check(read(data, sheet="Second"))
    step.check(read(data, sheet=1))


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_other_workbooks(kind, step, read, request):
    build = request.getfixturevalue(kind)
    step.check(read(build(Cover=[["Rig", 3]], Log=rows(step))))
    step.check(read(build(First=rows(step, lambda t: 2 * t), Second=rows(step)), sheet=1))


def test_cover_sheet_beside_a_table_far_to_the_right(step, read, workbook):
    sheet = [[*[None] * 30, *row] for row in rows(step)]
    step.check(read(workbook(Cover=[["Rig", 3]], Log=sheet)))
