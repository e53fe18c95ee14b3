"""Reads pairs of a site and something that it watches, whichever form they come in."""

from collections.abc import Sequence

import numpy as np

from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.pairs.bulk import read_bulk
from sensorproof.formats.pairs.matrix import Matrix, read_matrix
from sensorproof.formats.pairs.source import PairSource
from sensorproof.formats.pairs.table import Pairs, Side
from sensorproof.formats.tables import Column, read_layout
from sensorproof.formats.tables.cells import clean_text
from sensorproof.formats.tables.headers import plain
from sensorproof.formats.tables.layout import TableLayout, find_layout, load_sheets
from sensorproof.formats.tables.sheet import Sheet

Ids = Sequence[str] | None

_MEASURES = frozenset(("distance", "signal", "probability", "impact"))


def read_pairs(
    source: PairSource, columns: Sequence[Column], sites: Ids, watched: Ids, notes: Notes
) -> Pairs:
    """The first two `columns` are the ids of the site and of what it watches.

    `sites` and `watched` are the ids that other tables give, in those tables' order. They name
    the rows and columns of an array, which are otherwise numbered.
    """
    matrix = source.matrix or (read_matrix(source.path) if source.path else None)
    if matrix:
        pairs = _from_array(matrix, source, columns[1].name, sites, watched, notes)
    else:
        pairs = read_bulk(source, columns, notes) or _from_table(source, columns, sites, notes)
    pairs.refuse_repeats()
    for name in _MEASURES.intersection(pairs.numbers):
        if blank := int(np.isnan(pairs.numbers[name]).sum()):
            notes.warn(
                f"{blank:,} of {len(pairs):,} listed pairs have no {name}, and count as no link."
            )
    return pairs


def _from_table(source: PairSource, columns: Sequence[Column], sites: Ids, notes: Notes) -> Pairs:
    sheets = load_sheets(source, columns)
    layout = find_layout(source, sheets, columns)
    long = all(column.name in layout.found for column in columns[:2]) and not layout.guessed
    if not long and (wide := _as_matrix(source, layout.sheet, columns, sites)):
        return _from_wide(*wide, columns[1].name, notes)
    table = read_layout(layout, columns, notes)
    present = [column for column in columns if column.name in table]
    return Pairs(
        {c.name: Side.of(table.texts(c.name)) for c in present if c.type == "text"},
        {c.name: table.numbers(c.name) for c in present if c.type != "text"},
        table.file,
        table.place,
        {c.name: None if c.type == "time" else table.unit(c.name) for c in present},
        tuple(layout.headers[place] for place in layout.others()),
    )


def _as_matrix(
    source: PairSource, sheet: Sheet, columns: Sequence[Column], sites: Ids
) -> tuple[TableLayout, bool] | None:
    """A table with ids down its first column and across its header, and whether rows are sites."""
    if len(sheet) < 2 or source.columns or source.header:
        return None
    headers = tuple(clean_text(cell) for cell in sheet.row(0))
    names = [{plain(n) for n in (c.name, f"{c.name}s", *c.synonyms)} for c in columns]
    if len(headers) < 2 or any(plain(own) in set().union(*names) for own in headers[1:]):
        return None
    corner, known = plain(headers[0]), set(sites or ())
    across = known.issuperset(headers[1:])
    down = known.issuperset(clean_text(sheet.row(row)[0]) for row in range(1, len(sheet)))
    named = corner in {"", "id", "index"} | names[0] | names[1]
    if not (source.rows or across or (named and (len(headers) > 3 or corner not in names[0]))):
        return None
    by_site = down if across != down else corner in names[0]
    layout = TableLayout(source, sheet, 0, (headers[0] or "id", *headers[1:]), {"id": [0]})
    return layout, source.rows == "sites" if source.rows else by_site


def _from_wide(layout: TableLayout, by_site: bool, name: str, notes: Notes) -> Pairs:
    table = read_layout(
        layout, [Column("id", "text", unique=True)], notes, wide=Column("value", blank_ok=True)
    )
    ids, matrix = (table.texts("id"), table.wide_headers), Matrix.of(table.wide_values)
    down, across = ("site", name) if by_site else (name, "site")
    notes.tell(
        f"{layout.source.label} is read as a matrix, with a row for each {down} and a column for "
        f'each {across}. If it is the other way round, set rows = "{across}s".'
    )
    return Pairs(
        {down: Side(ids[0], matrix.rows), across: Side(ids[1], matrix.columns)},
        {"value": matrix.values},
        table.file,
        lambda pair: table.place(int(matrix.rows[pair]), ids[1][matrix.columns[pair]]),
    )


def _from_array(
    given: Matrix, source: PairSource, name: str, sites: Ids, watched: Ids, notes: Notes
) -> Pairs:
    matrix = given.transposed if source.rows == "sites" else given
    down, across = ("site", name) if source.rows == "sites" else (name, "site")
    sides, label = {}, source.label if source.path else "the given matrix"
    for side, ids, count, index in (
        (name, watched, matrix.shape[0], matrix.rows),
        ("site", sites, matrix.shape[1], matrix.columns),
    ):
        if not count or (ids is not None and len(ids) != count):
            raise InputError(
                f"the matrix is {given.shape[0]:,} × {given.shape[1]:,}, but there are "
                f"{len(ids or ()):,} {side}s",
                file=source.path or label,
                remedy=f"Give it a row for each {down} and a column for each {across}, or set "
                f'rows = "{across}s"',
            )
        numbered = (f"{side[0]}{number}" for number in range(1, count + 1))
        sides[side] = Side(tuple(numbered if ids is None else ids), index.astype(np.int64))
    notes.tell(
        f"{label[0].upper() + label[1:] if not source.path else label} has a row for each {down} "
        f"and a column for each {across}, in the order of their tables; without a table they are "
        "numbered from 1."
    )
    return Pairs(
        sides,
        {"value": matrix.values},
        source.path or label,
        lambda pair: f"entry [{given.rows[pair]}, {given.columns[pair]}]",
    )
