"""MATLAB's .mat files, from version 5 to 7."""

import struct
import zlib

from autotune_core.basics.errors import InputError
from autotune_core.basics.limits import MAX_NESTING
from autotune_core.identification.reading.formats.contents import FileContents, SheetKey
from autotune_core.identification.reading.formats.nested import read_nested
from autotune_core.identification.reading.formats.subprocess_reader import read_in_subprocess
from autotune_core.identification.reading.limits import MAX_BYTES, MAX_CELLS, check_byte_count
from autotune_core.identification.reading.messages import Notes

_HEADER_BYTES, _TAG_BYTES, _COMPRESSED_TYPE = 128, 8, 15
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_V7_3_SIGNATURE = b"\x00\x02IM"
_SAVE_ADVICE = "Save the signals as plain arrays: save('test.mat', 't', 'u', 'y', '-v7')."
_DAMAGED_TEXT = f"This MATLAB file is damaged. {_SAVE_ADVICE}"
_TOO_LARGE_TEXT = (
    f"The file unpacks to more than the limit of {MAX_CELLS:,} cells or {MAX_NESTING} levels, or "
    f"is damaged. {_SAVE_ADVICE}"
)


def is_matlab(data: bytes) -> bool:
    return data[_HEADER_BYTES - 4 : _HEADER_BYTES] in (*_BYTE_ORDERS, _V7_3_SIGNATURE)


def read_matlab(data: bytes, sheet: SheetKey, notes: Notes) -> FileContents:
    byte_order = _BYTE_ORDERS.get(data[_HEADER_BYTES - 4 : _HEADER_BYTES])
    if byte_order is None:
        raise InputError(f"MATLAB files of version 7.3 are not read. {_SAVE_ADVICE}", "file")
    _check_unpacked_size(memoryview(data), byte_order)
    variables = read_in_subprocess("matlab", data, _DAMAGED_TEXT, _TOO_LARGE_TEXT)
    if contents := read_nested(variables, sheet, notes):
        return contents
    raise InputError(
        "The file holds no arrays of numbers. Objects such as tables and timeseries can be read "
        f"only by MATLAB. {_SAVE_ADVICE}",
        "file",
    )


def _check_unpacked_size(data: memoryview, byte_order: str) -> None:
    start, total_size = _HEADER_BYTES, 0
    while start + _TAG_BYTES <= len(data):
        data_type, size = struct.unpack_from(f"{byte_order}II", data, start)
        if not size:
            raise InputError(_DAMAGED_TEXT, "file")
        start += _TAG_BYTES + size
        if data_type == _COMPRESSED_TYPE:
            packed, limit = data[start - size : start], MAX_BYTES - total_size + 1
            try:
                total_size += len(zlib.decompressobj().decompress(packed, limit))
            except zlib.error as error:
                raise InputError(_DAMAGED_TEXT, "file") from error
            check_byte_count(total_size, "The unpacked file")
