"""Tables whose first row is data: telling that it is, and giving their columns names."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sensorproof.formats.tables.headers import Column
from sensorproof.formats.tables.numbers import is_missing
from sensorproof.formats.tables.sheet import HEADER_ROWS, Sheet, as_text

_CUSTOMARY = ("id", "track", "position", "x", "y")
"""Columns that a bare table is expected to have, even where a reader could do without them."""
_NUMERIC = re.compile(r"[-+.,]*[0-9][-+0-9.,:/ TZeE%]*")
"""A number, a date or a time."""


def _first_row(sheet: Sheet) -> int:
    rows = range(min(len(sheet), HEADER_ROWS))
    return next((row for row in rows if not _is_comment(list(map(as_text, sheet.row(row))))), 0)


def _is_comment(cells: Sequence[str]) -> bool:
    """An id such as #A1, or a failed formula, begins no comment: it has numbers beside it."""
    spaced = cells[0] == "#" or cells[0].startswith("# ")
    return spaced or (cells[0].startswith("#") and not any(map(_NUMERIC.fullmatch, cells)))


def _top_rows(sheet: Sheet) -> list[list[str]]:
    first = _first_row(sheet)
    rows = range(first, min(len(sheet), first + HEADER_ROWS))
    return [list(map(as_text, sheet.row(row))) for row in rows]


def lacks_header(sheet: Sheet) -> bool:
    """Whether the first row has numbers, and has them wherever the rows below do."""
    first, *below = _top_rows(sheet)
    numeric = [bool(_NUMERIC.fullmatch(cell)) for cell in first]
    if not any(numeric) or not first[0]:
        return False
    for place in (p for p, cell in enumerate(first) if not numeric[p] and not is_missing(cell)):
        cells = [row[place] for row in below if place < len(row) and not is_missing(row[place])]
        if cells and all(map(_NUMERIC.fullmatch, cells)):
            return False
    return True


def table_width(sheet: Sheet) -> int:
    return int(sheet.widths()[_first_row(sheet) :][:HEADER_ROWS].max())


def customary_names(sheet: Sheet, columns: Sequence[Column]) -> list[str]:
    """The reader's main columns in its own order, or none if the table is too narrow for them."""
    wanted = [column for column in columns if column.required or column.name in _CUSTOMARY]
    width = table_width(sheet)
    if wanted and wanted[0].type == "text" and not wanted[0].required:
        labels = [row[0] for row in _top_rows(sheet)]
        counted = all(label.isdecimal() for label in labels) and width >= len(wanted)
        repeated = wanted[0].unique and len(set(labels)) < len(labels)
        if all(map(_NUMERIC.fullmatch, labels)) and (repeated or not counted):
            del wanted[0]
    while len(wanted) > width and not wanted[-1].required:
        del wanted[-1]
    return [column.name for column in wanted] if len(wanted) <= width else []


def with_header(sheet: Sheet, names: Sequence[str]) -> Sheet:
    """With a header row on top. Columns beyond `names` are headed by their position."""
    first = _first_row(sheet)
    headers = [*names, *map(str, range(len(names) + 1, table_width(sheet) + 1))]
    codes = np.arange(len(sheet.values), len(sheet.values) + len(headers), dtype=sheet.codes.dtype)
    start = sheet.starts[first]
    return replace(
        sheet,
        values=[*sheet.values, *headers],
        codes=np.concatenate([codes, sheet.codes[start:]]),
        starts=np.append(0, sheet.starts[first:] - start + len(headers)),
        numbers=np.append(0, sheet.numbers[first:]),
        spans=[len(headers), *sheet.spans[first:]],
    )
