import io
import tracemalloc
import zipfile

import pytest

from autotune_core.basics.errors import InputError
from autotune_core.identification.reading.limits import MAX_BYTES, MAX_ROWS
from autotune_core.identification.reading.reader import read_table


def with_sheet(data, cells):
    """The workbook, with this XML as the cells of its first sheet."""
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            sheet = b"<worksheet><sheetData>" + cells + b"</sheetData></worksheet>"
            new.writestr(name, sheet if name.endswith("sheet1.xml") else old.read(name))
    return stream.getvalue()


def assert_refused_in_little_memory(data, cause):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            read_table(data)
        assert tracemalloc.get_traced_memory()[1] < 20e6 + 10 * len(data)
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: b"1" * (MAX_BYTES + 1), "limit of 50 MB"),
        (lambda: b"1,2\n" * (MAX_ROWS + 5_000), "limit is 1,000,000"),
        (lambda: b"1," * 3_000_000, "limit of 1,000,000"),
        (lambda: b"1 " * 3_000_000, "limit of 1,000,000"),
        (lambda: b"1,2\n" * 900 + b"1," * 100_000, "columns"),
        (lambda: (b"1," * 400 + b"\n") * 30_000, "cells"),
    ],
)
def test_text_past_a_limit(build, cause):
    assert_refused_in_little_memory(build(), cause)


def test_workbook_is_measured_unpacked(workbook):
    data = with_sheet(workbook(Log=[]), b" " * MAX_BYTES)
    assert_refused_in_little_memory(data, "unpacked workbook")


def test_far_cell(workbook):
    assert_refused_in_little_memory(workbook(Log={"A1": 1, "XFD1048576": 2}), "far away")


def test_a_million_empty_cells(workbook):
    with pytest.raises(InputError, match="far away"):
        read_table(workbook(Log={"A1": 1, "XFD70": 2}))


@pytest.mark.parametrize(
    "cells",
    [
        b"<row><c r='A1'><v>1</v></c><c s='0' r = 'xfd1048576'><v>1</v></c></row>",
        b"<row>" + b"<c><v>1</v></c>" * 9000 + b'</row><row r="900000"><c><v>1</v></c></row>',
    ],
    ids=["other quotes", "no addresses"],
)
def test_far_cell_written_otherwise(cells, workbook):
    assert_refused_in_little_memory(with_sheet(workbook(Log=[]), cells), "far away")


def test_far_formatting_is_harmless(workbook):
    cells = "".join(f'<row r="{i}"><c r="A{i}"><v>{i}</v></c></row>' for i in range(1, 6))
    cells += '<row r="1048576"><c r="XFD1048576" s="0"/></row>'
    assert read_table(with_sheet(workbook(Log=[]), cells.encode())).rows == 5


@pytest.mark.parametrize(("rows", "columns"), [(30_000, 400), (1_000_000, 90), (10**9, 10**4)])
def test_ods_that_repeats_a_cell(rows, columns, ods):
    cell = f'table:number-columns-repeated="{columns}" office:value-type="float" office:value="1"'
    sheet = f'<table:table-row table:number-rows-repeated="{rows}"><table:table-cell {cell}/>'
    assert_refused_in_little_memory(ods(Log=f"{sheet}</table:table-row>"), "limit|damaged")


def test_xls_with_a_far_cell(xls):
    whole = xls(Log=[[0.123456789, 0.987654321]])
    number = b"\x03\x02\x0e\x00"  # A record's kind and length. Its row and column follow.
    data = whole.replace(number + b"\x00\x00\x01\x00", number + b"\xff\xff\xff\xff")
    assert_refused_in_little_memory(data, "limit|damaged")
