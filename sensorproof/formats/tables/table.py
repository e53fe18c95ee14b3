"""A table's checked columns, and the reading of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, Notes, Problems, listing
from sensorproof.core.units import METRES
from sensorproof.formats.tables.cells import SHOWN, CellReader, clean_text
from sensorproof.formats.tables.headers import Column, match_headers, plain, split_unit
from sensorproof.formats.tables.layout import (
    TableLayout,
    check_headers,
    data_rows,
    find_layout,
    load_sheets,
)
from sensorproof.formats.tables.numbers import is_missing
from sensorproof.formats.tables.sheet import MOST_ROWS
from sensorproof.formats.tables.source import TableSource
from sensorproof.formats.tables.times import DAY, from_serials


@dataclass(frozen=True, eq=False)
class Table:
    """Checked columns, in the file's order of rows. Rows are counted from 0."""

    _layout: TableLayout
    _rows: Ints
    _numbers: dict[str, Floats] = field(default_factory=dict)
    _texts: dict[str, tuple[str, ...]] = field(default_factory=dict)
    _dated: frozenset[str] = frozenset()
    wide_headers: tuple[str, ...] = ()
    """The headers of the columns that `wide` took."""
    wide_values: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """Their numbers, shape (rows, headers), NaN where blank."""

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self._layout.found

    @property
    def file(self) -> Path | str:
        return self._layout.file

    def numbers(self, name: str, default: float = np.nan) -> Floats:
        """`default` fills blanks and an absent column. Times are seconds; see `dated`."""
        if name not in self:
            return np.full(len(self), default, dtype=np.float64)
        return np.where(np.isnan(self._numbers[name]), default, self._numbers[name])

    def texts(self, name: str, default: str = "") -> tuple[str, ...]:
        if name not in self:
            return (default,) * len(self)
        return tuple(text or default for text in self._texts[name])

    def dated(self, name: str) -> bool:
        """Whether a time column has dates, so that its seconds count from 1970-01-01 00:00."""
        return name in self._dated

    def header(self, name: str) -> str:
        """The file's own header for a column."""
        return self._layout.headers[self._layout.found[name][0]] if name in self else name

    def written(self, row: int, name: str) -> str:
        """One cell as the file has it."""
        cells, place = self._layout.sheet.row(self._rows[row]), self._layout.found[name][0]
        return clean_text(cells[place]) if place < len(cells) else ""

    @property
    def lines(self) -> Ints:
        """Each row's number in the user's editor."""
        return self._layout.sheet.numbers[self._rows]

    def unit(self, name: str) -> str | None:
        """The unit that a header such as 'x (ft)' or 'speed_mph' states. Values are as written."""
        return split_unit(self.header(name))[1] if name in self else None

    def require_length_unit(
        self, names: Iterable[str], unit: str, key: str, implied: str | None = None
    ) -> None:
        """Refuse headers that state another length unit than the study's `key` does.

        `implied` is a unit that the caller reads from them, as miles from "milepost".
        """
        for name in names:
            if (stated := implied or self.unit(name)) in METRES and stated != unit:
                raise InputError(
                    f"column '{self.header(name)}' is in {stated}, but the study is in {unit}",
                    file=self.file,
                    remedy=f'Set {key} = "{stated}", or convert the column',
                )

    def place(self, row: int, column: str | None = None) -> str:
        """Where a cell is, as the user's editor shows it. `column` is a name or a wide header."""
        where = self._layout.place(self._rows[row])
        return where if column is None else f"{where}, column '{self.header(column)}'"


def read_table(
    source: TableSource,
    columns: Sequence[Column],
    notes: Notes,
    *,
    wide: Column | None = None,
    most_rows: int = MOST_ROWS,
    empty_ok: bool = False,
) -> Table:
    """Read and check `columns`, or raise every problem at once.

    With `wide`, all other columns that have a header are read as numbers by its rules.
    Reading stops early in a file with more than `most_rows` rows.
    """
    layout = find_layout(source, load_sheets(source, columns, most_rows), columns)
    return read_layout(layout, columns, notes, wide=wide, most_rows=most_rows, empty_ok=empty_ok)


def read_layout(
    layout: TableLayout,
    columns: Sequence[Column],
    notes: Notes,
    *,
    wide: Column | None = None,
    most_rows: int = MOST_ROWS,
    empty_ok: bool = False,
) -> Table:
    """The second half of `read_table`, for readers that look at the headers first."""
    problems = Problems()
    check_headers(layout, columns, problems, notes)
    present = {c: layout.found[c.name][0] for c in columns if c.name in layout.found}
    date = _date_column(layout) if any(column.type == "time" for column in present) else None
    others = [place for place in layout.others() if place != date] if wide else []
    if not present and not others:
        problems.raise_if_any()
    rows = data_rows(layout, [*present.values(), *others] or [0], most_rows, notes)
    if not len(rows):
        if not empty_ok:
            problems.add("there are no rows below the header", file=layout.file, remedy="Add some")
        problems.raise_if_any()
        names = [column.name for column in present]
        return Table(layout, rows, dict.fromkeys(names, np.empty(0)), dict.fromkeys(names, ()))
    _check_widths(layout, rows, problems)
    numeric = [place for column, place in present.items() if column.type != "text"] + others
    reader = CellReader(layout, rows, numeric, problems, notes)
    numbers, texts, dated = {}, {}, set()
    has_readings = wide is not None or any(column.reading for column in columns)
    for column, place in present.items():
        block = reader.block([place])
        with problems.collect():
            if column.type not in ("text", "time"):
                block = reader.without_missing(block, column.reading or not has_readings)
            if column.type == "text":
                texts[column.name] = reader.texts(block, column)
            elif column.type == "time":
                numbers[column.name], has_dates = _read_times(reader, place, column, date)
                dated |= {column.name} if has_dates else set()
            else:
                numbers[column.name] = reader.numbers(block, column)[:, 0]
            if column.unique:
                reader.check_unique(block, texts.get(column.name) or numbers[column.name].tolist())
    headers = tuple(clean_text(layout.headers[place]) for place in others)
    values = np.empty((len(rows), 0))
    if wide and others:
        with problems.collect():
            reader.check_encoding(headers)
            values = reader.numbers(reader.without_missing(reader.block(others), True), wide)
        _check_distinct(layout, headers, problems)
    problems.raise_if_any()
    _describe(layout, len(rows), [] if wide else [p for p in layout.others() if p != date], notes)
    return Table(layout, rows, numbers, texts, frozenset(dated), headers, values)


def _date_column(layout: TableLayout) -> int | None:
    """A column of dates beside the column of times."""
    wanted = [Column("date", synonyms=("day",))]
    places = match_headers(layout.headers, wanted, layout.source.columns).get("date", [])
    if not places and "date" in layout.source.columns:
        name = layout.source.columns["date"]
        remedy = f"Choose from {listing(layout.headers)}"
        raise InputError(f"there is no column '{name}'", file=layout.file, remedy=remedy)
    return next((place for place in places if place in layout.others()), None)


def _read_times(
    reader: CellReader, place: int, column: Column, date: int | None
) -> tuple[Floats, bool]:
    seconds, dated = reader.seconds(reader.block([place]), column)
    if dated or date is None:
        return seconds, dated
    block = reader.block([date])
    cells = [clean_text(cell) for cell in block.cells]
    if all(cell.isdecimal() and len(cell) <= 5 for cell in cells):
        days = np.array(cells, dtype=np.float64)[block.index[:, 0]]
        serial = min(map(len, cells)) == 5
        return seconds + (from_serials(days) if serial else days * DAY), serial
    if not any(character.isdigit() for cell in cells for character in cell):
        return seconds, False
    days, dated = reader.moments(block)
    blank = [is_missing(cell) for cell in cells]
    reader.report(block, blank, lambda _: "there is no date", "Fill it in, or delete the row")
    return np.floor(days / DAY) * DAY + seconds, dated


def _check_widths(layout: TableLayout, rows: Ints, problems: Problems) -> None:
    """In a text file, cells beyond the header mean that a delimiter has shifted the row."""
    if not layout.sheet.delimiter:
        return
    widths, allowed = layout.sheet.widths(), layout.sheet.spans[layout.header_row]
    for row in rows[widths[rows] > allowed][:SHOWN]:
        problems.add(
            f"the row has {widths[row]} cells, but the header has {allowed}",
            file=layout.file,
            place=layout.place(row),
            remedy=f"Quote cells that hold {layout.sheet.delimiter!r}, or head each column",
        )


def _check_distinct(layout: TableLayout, headers: Sequence[str], problems: Problems) -> None:
    names, counts = np.unique(headers, return_counts=True)
    if (counts > 1).any():
        problems.add(
            f"more than one column is headed {listing(names[counts > 1])}",
            file=layout.file,
            place=layout.place(layout.header_row),
            remedy="Give each column its own header",
        )


def _describe(layout: TableLayout, count: int, ignored: Sequence[int], notes: Notes) -> None:
    sheet = f", sheet '{layout.sheet.name}'" if layout.sheet.name else ""
    parts = [f"{layout.source.label}{sheet}: {count:,} row{'s' * (count != 1)}"]
    renamed = [
        f"{name} from '{layout.headers[places[0]]}'"
        for name, places in layout.found.items()
        if plain(layout.headers[places[0]]) != plain(name)
    ]
    if renamed:
        parts.append(listing(renamed))
    if ignored:
        parts.append(f"not used: {listing(repr(layout.headers[place]) for place in ignored)}")
    notes.tell("; ".join(parts) + ".")
