"""Finding the table in a file: its sheet, its header row and the rows of data below."""

import difflib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sensorproof.core import limits
from sensorproof.core.arrays import Ints
from sensorproof.core.errors import InputError, Notes, Problems, listing, suggestion
from sensorproof.formats.files import first_bytes
from sensorproof.formats.tables.delimited import read_delimited
from sensorproof.formats.tables.headerless import (
    customary_names,
    lacks_header,
    table_width,
    with_header,
)
from sensorproof.formats.tables.headers import (
    UNSUPPORTED_UNITS,
    Column,
    as_unit,
    match_headers,
    plain,
    split_unit,
)
from sensorproof.formats.tables.sheet import (
    HEADER_ROWS,
    MOST_ROWS,
    Sheet,
    as_text,
    column_letters,
    gather,
)
from sensorproof.formats.tables.source import Cell, TableSource
from sensorproof.formats.tables.workbook import read_workbook


@dataclass(frozen=True, eq=False)
class TableLayout:
    """A sheet with its header row found."""

    source: TableSource
    sheet: Sheet
    header_row: int
    headers: tuple[str, ...]
    found: dict[str, list[int]]
    """The header cells that fit each column."""
    header_rows: int = 1
    """Two where the units have a row of their own."""
    guessed: tuple[str, ...] = ()
    """The names given to the first columns of a table that turned out to have no header."""

    @property
    def file(self) -> Path | str:
        return self.source.path or self.source.label

    def place(self, row: int, column: int | None = None) -> str:
        """Words for a row of the sheet, and a column of it."""
        parts = [f"sheet '{self.sheet.name}'"] if self.sheet.name else []
        parts.append(f"row {self.sheet.numbers[row]}" if self.sheet.numbers[row] else "header")
        if column is not None:
            header = self.headers[column] if column < len(self.headers) else ""
            parts.append(f"column '{header}'" if header else f"column {column_letters(column)}")
        return ", ".join(parts)

    def others(self) -> list[int]:
        """The columns with a header that no wanted column has taken."""
        taken = {places[0] for places in self.found.values()}
        return [place for place, header in enumerate(self.headers) if header and place not in taken]


def _score(row: Sequence[Cell], columns: Sequence[Column], source: TableSource) -> float:
    """Whole points for required columns, or for any two if none is required; less for others."""
    found = match_headers(row, columns, source.columns)
    if _counts_columns(source, row):
        # A position fits any row, so it says nothing about which of them is the header.
        found = {n: at for n, at in found.items() if not source.columns.get(n, "").isdecimal()}
    required = sum(column.required for column in columns if column.name in found)
    if not any(column.required for column in columns):
        required = len(found) > 1
    return required + len(found) / (len(columns) + 1)


def _counts_columns(source: TableSource, row: Sequence[Cell]) -> bool:
    """Whether the numbers in `columns` are positions, and not this row's own headers."""
    numbers = {wanted for wanted in source.columns.values() if wanted.isdecimal()}
    return bool(numbers) and not numbers <= set(map(as_text, row))


def load_sheets(
    source: TableSource, columns: Sequence[Column], most_rows: int = MOST_ROWS
) -> list[Sheet]:
    """Every sheet of a source. The format is told from the content, not from the file's name."""
    if source.path is None:
        data = source.data or {}
        rows = enumerate([tuple(data), *zip(*data.values(), strict=True)])
        return [gather(rows, None, most_rows)]
    start = first_bytes(source.path, 8)
    if start.startswith(b"PK\x03\x04"):
        return read_workbook(source.path, include_hidden=source.sheet is not None)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "this workbook is in the old xls format, or has a password",
            file=source.path,
            remedy="Save it as xlsx without a password, or as CSV",
        )
    return [
        read_delimited(
            source.path, source.encoding, lambda row: _score(row, columns, source), most_rows
        )
    ]


def find_layout(
    source: TableSource, sheets: Sequence[Sheet], columns: Sequence[Column]
) -> TableLayout:
    """The sheet and the row that name most of the columns."""
    file = source.path or source.label
    if source.sheet is not None and any(sheet.name for sheet in sheets):
        names = [sheet.name for sheet in sheets]
        sheets = [sheet for sheet in sheets if sheet.name.casefold() == source.sheet.casefold()]
        if not sheets:
            remedy = suggestion(source.sheet, names)
            raise InputError(f"there is no sheet '{source.sheet}'", file=file, remedy=remedy)
    if source.path and source.header not in (None, True) and any(map(len, sheets)):
        return _stated_layout(source, [sheet for sheet in sheets if len(sheet)], columns)
    best = []
    for sheet in filter(len, sheets):
        rows = range(min(len(sheet), HEADER_ROWS) if source.path else 1)
        scores = [_score(sheet.row(row), columns, source) for row in rows]
        # A title such as "Time" can name a column too, but a header is as wide as the data.
        widths = np.minimum(sheet.widths()[: len(rows)], np.median(sheet.widths()).astype(int))
        row = max(rows, key=lambda row: (scores[row], widths[row] > 1, widths[row] > 2))
        best.append((int(scores[row]), sheet, row))
    if not best:
        raise InputError("the table is empty", file=file, remedy="Add a header row and data")
    score, sheet, row = max(best, key=lambda entry: entry[0])
    rivals = [entry[1].name for entry in best if entry[0] == score]
    if len(rivals) > 1 and score >= max(sum(column.required for column in columns), 1):
        raise InputError(
            f"the sheets {listing(map(repr, rivals))} all fit",
            file=file,
            remedy=f'Choose one, as in {{ path = "{source.label}", sheet = "{rivals[0]}" }}',
        )
    if source.path and source.header is None and (bare := _bare(source, sheet, row, columns)):
        return bare
    cells = sheet.row(row)
    found = match_headers(cells, columns, source.columns)
    headers = list(map(as_text, cells))
    below = list(map(as_text, sheet.row(row + 1))) if row + 1 < len(sheet) else []
    numeric = any(column.type != "text" for column in columns if column.name in found)
    has_units = numeric and any(below) and all(as_unit(text) or not plain(text) for text in below)
    if has_units:
        for place, text in enumerate(below[: len(headers)]):
            if as_unit(text) and headers[place][:1].isalpha():
                headers[place] += f" ({text.strip('()[]')})"
    return TableLayout(source, sheet, row, tuple(headers), found, 1 + has_units)


def _headed(
    source: TableSource, sheet: Sheet, names: Sequence[str], columns: Sequence[Column]
) -> TableLayout:
    sheet = with_header(sheet, names)
    headers = tuple(map(as_text, sheet.row(0)))
    return TableLayout(source, sheet, 0, headers, match_headers(headers, columns, source.columns))


def _stated_layout(
    source: TableSource, sheets: Sequence[Sheet], columns: Sequence[Column]
) -> TableLayout:
    """Of a table that is said to have no header."""
    if len(sheets) > 1:
        raise InputError(
            "without a header, any sheet could be the table",
            file=source.path,
            remedy=f'Choose one, as in {{ path = "{source.label}", sheet = "{sheets[0].name}" }}',
        )
    if not isinstance(source.header, tuple):
        names = () if source.columns else tuple(customary_names(sheets[0], columns))
        return replace(_headed(source, sheets[0], names, columns), guessed=names)
    if len(source.header) > (width := table_width(sheets[0])):
        raise InputError(
            f"`header` has {len(source.header)} names, but the table has {width} columns",
            file=source.path,
            remedy="Give one name for each column, from the first",
        )
    return _headed(source, sheets[0], source.header, columns)


def _bare(
    source: TableSource, sheet: Sheet, row: int, columns: Sequence[Column]
) -> TableLayout | None:
    """The layout of a table that proves to have no header, if its columns can be told."""
    positions = [wanted.isdecimal() for wanted in source.columns.values()]
    if not all(positions) or match_headers(sheet.row(row), columns, {}) or not lacks_header(sheet):
        return None
    if positions:
        counted = _counts_columns(source, sheet.row(0))
        return _headed(source, sheet, (), columns) if counted else None
    # A reader of several layouts requires no column, and its wide one may be headed by numbers.
    names = customary_names(sheet, columns)
    if not names or not (any(column.required for column in columns) or "y" in names):
        return None
    return replace(_headed(source, sheet, names, columns), guessed=tuple(names))


def _header_key(source: TableSource, names: Sequence[str]) -> str:
    return f'{{ path = "{source.label}", header = {json.dumps(list(names))} }}'


def check_headers(
    layout: TableLayout, columns: Sequence[Column], problems: Problems, notes: Notes
) -> None:
    source, place = layout.source, layout.place(layout.header_row)
    if layout.guessed:
        more = len(layout.headers) - len(layout.guessed)
        notes.warn(
            f"{source.label} has no header, so its columns are taken by position as "
            f"{listing(layout.guessed)}{f', and {more} more left out' * bool(more)}. "
            f"Confirm or change that with {_header_key(source, layout.guessed)}."
        )
    elif not layout.found and source.path and source.header is None and lacks_header(layout.sheet):
        needed = [column.name for column in columns if column.required]
        if needed:
            raise InputError(
                "the table has no header, and its columns cannot be told by position",
                file=layout.file,
                remedy=f"Add a header row, or name them in order: {_header_key(source, needed)}",
            )
    names = [column.name for column in columns]
    spare = {plain(layout.headers[other]): layout.headers[other] for other in layout.others()}
    for name in source.columns:
        if name not in names and not (name == "date" and any(c.type == "time" for c in columns)):
            message = f"`columns` names '{name}', which this table does not take"
            problems.add(message, file=layout.file, remedy=suggestion(name, names))
    for column in columns:
        wanted = source.columns.get(column.name, column.name)
        places = layout.found.get(column.name, [])
        near = difflib.get_close_matches(plain(wanted), spare, n=1, cutoff=0.75)
        mapping = f'columns = {{ {column.name} = "{spare[near[0]] if near else "its header"}" }}'
        if len(places) > 1:
            problems.add(
                f"columns {listing(map(column_letters, places))} could each be '{column.name}'",
                file=layout.file,
                place=place,
                remedy=f"Rename all but one, or choose with {mapping}",
            )
        elif not places and (column.required or column.name in source.columns):
            seen = listing(repr(header[:40]) for header in layout.headers if header)
            problems.add(
                f"there is no column '{wanted}' among {seen}",
                file=layout.file,
                place=place,
                remedy=f'Add it, or name yours with {{ path = "{source.label}", {mapping} }}',
            )
        elif places and (unit := split_unit(layout.headers[places[0]])[1]) in UNSUPPORTED_UNITS:
            problems.add(
                f"values in {unit} are not read",
                file=layout.file,
                place=layout.place(layout.header_row, places[0]),
                remedy="Convert the column to the study's unit, and change its header",
            )
        elif not places and near:
            notes.warn(
                f"{source.label}: column '{spare[near[0]]}' is ignored. "
                f"If it holds '{column.name}', set {mapping}."
            )


def data_rows(layout: TableLayout, used: Sequence[int], most_rows: int, notes: Notes) -> Ints:
    """The rows below the header, without comments, repeats of the header and rows left empty."""
    sheet = layout.sheet
    rows = np.arange(layout.header_row + layout.header_rows, len(sheet))
    limits.refuse_above(len(rows), most_rows, "rows", "Keep fewer rows", layout.file)
    remedy = "Keep only the rows and columns that the study needs"
    limits.refuse_above(len(rows) * len(used), limits.SPEED_CELLS, "cells", remedy, layout.file)
    codes = sheet.block(rows, used)
    filled = np.array([value != "" for value in sheet.values])
    header = sheet.block(np.array([layout.header_row]), used)
    keep = filled[codes].any(axis=1) & (codes != header).any(axis=1)
    if len(layout.headers) > 1:
        widths = sheet.widths()[rows]
        for short in np.flatnonzero(widths < len(layout.headers)).tolist():
            # An id such as #12 is no comment.
            first = as_text(sheet.values[sheet.codes[sheet.starts[rows[short]]]])
            keep[short] &= not first.startswith("#" if widths[short] == 1 else "# ")
    rows = rows[keep]
    while len(used) > 1 and len(rows) > 1 and (footer := _footer(sheet.row(rows[-1]))):
        place = layout.place(rows[-1])
        notes.warn(f"{layout.source.label}, {place}: '{footer[:40]}' is left out as a footer.")
        rows = rows[:-1]
    return np.asarray(rows)


def _footer(row: Sequence[Cell]) -> str | None:
    """The words that mark a last row as a total or a remark."""
    first, *rest = [as_text(cell) for cell in row if cell != ""]
    total = plain(first) in ("total", "totals", "sum", "grandtotal")
    remark = not rest and (not plain(first) or re.match(r"[^\W\d]+:? \S+ \S|[^\W\d]+: ", first))
    return first if total or remark else None
