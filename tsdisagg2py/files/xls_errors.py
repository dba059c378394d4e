"""The cells of an xls file that hold errors, or formulas without a result, which python-calamine gives as empty.

The layouts are those of Microsoft's [MS-CFB] for the file, and of [MS-XLS] for the records in it.
"""

import struct
from collections.abc import Iterator

import numpy as np

ERRORS = {0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?", 0x24: "#NUM!", 0x2A: "#N/A"}
_SHEET, _END, _FORMULA, _BOOLEAN_OR_ERROR = 0x0085, 0x000A, 0x0006, 0x0205
_NO_SECTOR = 0xFFFFFFFA  # and above
_SMALL_SECTOR = 64


def _chain(first: int, table: list[int]) -> Iterator[int]:
    for _ in table:  # a damaged chain may run in a circle
        if first >= min(_NO_SECTOR, len(table)):
            return
        yield first
        first = table[first]


def _workbook_stream(raw: bytes) -> bytes:
    size = 1 << struct.unpack_from("<H", raw, 30)[0]
    directory, _, small_below, small_table, _, further, further_count = struct.unpack_from("<7I", raw, 48)

    def sector(number: int) -> bytes:
        return raw[(number + 1) * size : (number + 2) * size]

    def numbers(content: bytes) -> list[int]:
        return np.frombuffer(content[: len(content) // 4 * 4], "<u4").tolist()

    table_sectors = numbers(raw[76:512])
    for _ in range(min(further_count, len(raw) // size)):
        *more, further = numbers(sector(further))
        table_sectors += more
    table = numbers(b"".join(sector(number) for number in table_sectors[: len(raw) // size] if number < _NO_SECTOR))

    def stream(first: int) -> bytes:
        return b"".join(map(sector, _chain(first, table[: len(raw) // size])))

    entries = stream(directory)
    for at in range(0, len(entries), 128):
        if entries[at : at + 18].decode("utf-16-le", "replace").lower().startswith(("workbook\0", "book\0")):
            first, length = struct.unpack_from("<2I", entries, at + 116)
            if length >= small_below:
                return stream(first)[:length]
            small, chain = (
                stream(struct.unpack_from("<I", entries, 116)[0]),
                _chain(first, numbers(stream(small_table))),
            )
            return b"".join(small[i * _SMALL_SECTOR : (i + 1) * _SMALL_SECTOR] for i in chain)[:length]
    return b""


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Up to the end of the part that starts there. A chart within a sheet comes after its cells."""
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<2H", stream, at)
        if kind == _END:
            return
        yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


def error_cells(raw: bytes, sheet: int) -> dict[tuple[int, int], str | None]:
    """By row and column from 0, in the sheet at this position. None stands for a formula without a result."""
    stream, found = _workbook_stream(raw), dict[tuple[int, int], str | None]()
    starts = [struct.unpack_from("<I", record)[0] for kind, record in _records(stream, 0) if kind == _SHEET]
    for kind, record in _records(stream, starts[sheet]):
        if kind == _BOOLEAN_OR_ERROR and record[7]:
            found[struct.unpack_from("<2H", record)] = ERRORS.get(record[6], "#ERROR")
        elif kind == _FORMULA and record[12:14] == b"\xff\xff" and record[6] == 2:
            found[struct.unpack_from("<2H", record)] = ERRORS.get(record[8], "#ERROR")
        elif kind == _FORMULA and record[6:14] == b"\3\0\0\0\0\0\xff\xff" and b"\x17\0" not in record[22:]:
            found[struct.unpack_from("<2H", record)] = None  # its result is "", but no "" is in the formula
    return found
