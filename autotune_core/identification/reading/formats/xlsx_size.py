"""How much memory an xlsx workbook would take, estimated before it is read.

The workbook reader ends the process when it runs out.
"""

import re
import string
import zipfile

from autotune_core.basics.errors import InputError
from autotune_core.identification.reading.limits import MAX_BYTES, check_shape, too_large

_EMPTY_CELL = re.compile(rb'<c r="[A-Z]+\d+"(?: [st]="\w+")*\s?/>')
_ADDRESS_COLUMN = re.compile(rb"r\s*=\s*[\"']\$?([A-Za-z]+)\$?\d+[\"']")
_ADDRESS_ROW = re.compile(rb"r\s*=\s*[\"']\$?[A-Za-z]*\$?(\d+)[\"']")
_NONSTANDARD_ADDRESS = re.compile(rb"r(?<=\sr)(?<!<c r)\s*=\s*[\"']\$?[A-Za-z]")
_DIGITS, _LETTERS = string.digits.encode(), string.ascii_uppercase.encode()
_NAMESPACE_PREFIX = re.compile(rb"<\w+:")
# An area that costs little, however few cells in it are filled.
_MAX_EMPTY_CELLS = 1_000_000


def check_size(archive: zipfile.ZipFile) -> None:
    longest_text = text_cells = empty_cells = 0
    for part in archive.infolist():
        with archive.open(part) as stream:
            xml = stream.read(part.file_size + 1)
        if b"sheetData" in xml:
            xml = _NAMESPACE_PREFIX.sub(b"<", xml) if b":sheetData" in xml else xml
            empty_cells += _empty_area(xml[xml.find(b"sheetData") : xml.rfind(b"sheetData")])
            text_cells += xml.count(b'"s"') + xml.count(b"'s'")
        elif b"sst" in xml[:1000]:
            longest_text = max(longest_text, *map(len, xml.split(b"si>")))
            if any(int(n) > len(xml) for n in re.findall(rb"uniqueCount=.(\d+)", xml)):
                raise zipfile.BadZipFile
    if empty_cells > _MAX_EMPTY_CELLS:
        raise InputError(
            "A sheet has cells far away from its data. Delete them, or copy the data to a new "
            "workbook.",
            "file",
        )
    if longest_text * text_cells > 8 * MAX_BYTES:
        raise too_large("The workbook holds too much text")


def _empty_area(xml: bytes) -> int:
    """By how many cells the sheet's bounding box exceeds what its filled cells justify."""
    xml = _EMPTY_CELL.sub(b"", xml)
    cell_count = len(re.findall(rb"<c[\s>/]", xml))
    addresses = re.findall(rb'<c r="([A-Z]{1,3}[0-9]{1,9})"', xml)
    # As spreadsheet programs write it: one plain address on each cell.
    if len(addresses) == cell_count and not _NONSTANDARD_ADDRESS.search(xml):
        listing = b" ".join(addresses)
        width = max(map(_column_number, set(listing.translate(None, _DIGITS).split())), default=0)
        height = max(map(int, set(listing.translate(None, _LETTERS).split())), default=0)
    else:
        # A cell without an address follows the one before it.
        rows = xml.split(b"<row")
        width = max(map(_column_number, set(_ADDRESS_COLUMN.findall(xml))), default=0)
        width += max(row.count(b"<c") for row in rows)
        height = max(map(int, _ADDRESS_ROW.findall(xml)), default=0) + len(rows)
    if cell_count > height:
        check_shape(height, 1)
    return max(0, width * height - 8 * cell_count)


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(letters[:9].upper()[::-1]))
