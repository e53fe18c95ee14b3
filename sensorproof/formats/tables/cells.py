"""Turning a table's cells into values, and finding every cell that will not turn."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sensorproof.core import limits
from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.errors import InputError, Notes, Problems
from sensorproof.formats.tables import times
from sensorproof.formats.tables.headers import Column, as_unit, split_unit
from sensorproof.formats.tables.layout import TableLayout
from sensorproof.formats.tables.numbers import decimal_evidence, is_missing, parse_number
from sensorproof.formats.tables.sheet import UNCALCULATED, as_text
from sensorproof.formats.tables.source import Cell

SHOWN = 10
"""Problems of one sort that are spelled out for a column; the rest are counted."""

_SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0, "d": times.DAY}
_BREAKS = re.compile(r"[\t\r\n\xa0]+")
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_FAILED_FORMULAS = {"#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", UNCALCULATED}
_TIME_FORMS = "Write seconds, a clock time such as 06:30, or 2024-05-17 06:30:00"


@dataclass(frozen=True, eq=False)
class CellBlock:
    """Some columns of the data rows: `cells[index]` has shape (rows, columns)."""

    places: Sequence[int]
    cells: list[Cell]
    index: Ints


@dataclass(frozen=True, eq=False)
class CellReader:
    """Reads columns of one table, which share a decimal mark. Problems go to `problems`."""

    layout: TableLayout
    rows: Ints
    numeric: Sequence[int]
    """All columns that may hold numbers."""
    problems: Problems
    notes: Notes

    def block(self, places: Sequence[int]) -> CellBlock:
        sheet = self.layout.sheet
        codes = sheet.block(self.rows, places)
        present = np.zeros(len(sheet.values), dtype=bool)
        present[codes] = True
        cells = [sheet.values[code] for code in np.flatnonzero(present).tolist()]
        return CellBlock(places, cells, (np.cumsum(present) - 1)[codes])

    def without_missing(self, block: CellBlock, numbers_too: bool) -> CellBlock:
        """With a blank for each cell that the source calls `missing`."""
        codes = self.layout.source.missing
        if not codes:
            return block
        values = {parse_number(code, ".") for code in codes} - {None} if numbers_too else set()
        words = {as_text(c).strip().casefold() for c in codes if parse_number(c, ".") is None}
        cells = ["" if as_text(cell).casefold() in words else cell for cell in block.cells]
        if values:
            mark = self.decimal(replace(block, cells=cells))
            cells = ["" if parse_number(cell, mark) in values else cell for cell in cells]
        changed = np.array([new != old for new, old in zip(cells, block.cells, strict=True)])
        if count := int(changed[block.index].sum()):
            header = self.layout.headers[block.places[0]]
            where = f"'{header}'" if len(block.places) == 1 else f"{len(block.places):,} columns"
            self.notes.tell(
                f"{self.layout.source.label}: {count:,} cells of {where} are `missing`."
            )
        return replace(block, cells=cells)

    def report(
        self, block: CellBlock, bad: Bools | list[bool], say: Callable[[str], str], remedy: str
    ) -> None:
        """Name the cells that are bad, given for each distinct cell or for the whole block."""
        marks = np.asarray(bad, dtype=bool)
        if not marks.any():
            return
        rows, columns = np.nonzero(marks if marks.ndim == 2 else marks[block.index])
        for count, (row, column) in enumerate(zip(rows[:SHOWN], columns, strict=False), 1):
            text = as_text(block.cells[block.index[row, column]])
            message = say(repr(text if len(text) <= 40 else text[:40] + "..."))
            if count == SHOWN < len(rows):
                message += f"; {len(rows) - SHOWN:,} more cells are like it"
            place = self.layout.place(self.rows[row], block.places[int(column)])
            self.problems.add(message, file=self.layout.file, place=place, remedy=remedy)

    def _check_blanks(self, block: CellBlock, blank: list[bool], column: Column) -> None:
        if column.blank_ok or not any(blank):
            return
        if column.required or column.unique:
            self.report(
                block, blank, lambda _: "there is no value", "Fill it in, or delete the row"
            )
            return
        rows = np.flatnonzero(np.array(blank)[block.index].any(axis=1))
        self.notes.warn(
            f"{self.layout.source.label}: '{column.name}' is blank in {len(rows):,} of "
            f"{len(self.rows):,} rows, first at {self.layout.place(self.rows[rows[0]])}; "
            "they take its default."
        )

    def check_unique(self, block: CellBlock, values: Sequence[object]) -> None:
        first: dict[object, int] = {}
        earlier = np.array([first.setdefault(value, row) for row, value in enumerate(values)])
        repeated = (earlier < np.arange(len(values))) & [value != "" for value in values]
        originals = iter(self.layout.sheet.numbers[self.rows[earlier[repeated]]])
        self.report(
            block,
            repeated[:, None],
            lambda cell: f"{cell} is a duplicate of row {next(originals)}",
            "Give each row its own, or delete one",
        )

    def texts(self, block: CellBlock, column: Column) -> tuple[str, ...]:
        texts = [clean_text(cell) for cell in block.cells]
        self._check_blanks(block, [not text for text in texts], column)
        self.report(
            block,
            [bool(_CONTROL.search(text)) for text in texts],
            lambda cell: f"{cell} holds a control character",
            "Type it again",
        )
        self.report(
            block,
            [text in _FAILED_FORMULAS for text in texts],
            lambda cell: f"{cell} stands for a formula that gave no result",
            "Mend the formula, and save the file from the spreadsheet",
        )
        self.check_encoding(texts)
        return tuple(texts[index] for index in block.index[:, 0].tolist())

    def check_encoding(self, texts: Sequence[str]) -> None:
        assumed = self.layout.sheet.assumed_encoding
        if assumed and (foreign := [text for text in texts if not text.isascii()]):
            self.notes.warn(
                f"{self.layout.source.label} is not Unicode, and was read as Windows-1252, which "
                f"gives '{min(foreign)}'. If that is wrong, set `encoding`, as in "
                f'{{ path = "...", encoding = "cp1250" }}; encoding = "{assumed}" confirms it.'
            )

    @cached_property
    def _table_decimal(self) -> str | None:
        return decimal_evidence(self.block(self.numeric).cells)[0]

    def decimal(self, block: CellBlock) -> str:
        """The decimal mark: the study's, the one this column or table proves, or the usual one."""
        source, delimiter = self.layout.source, self.layout.sheet.delimiter
        if source.decimal:
            return source.decimal
        proven, doubtful = decimal_evidence(block.cells)
        if proven or doubtful is None:
            return proven or "."
        own = "," if "," in doubtful else "."
        if self._table_decimal == own or (own == "." and delimiter == ","):
            return own
        key = f'{{ path = "{source.label}", decimal = "." }} or decimal = ","'
        mark = self._table_decimal or (own if own == "." or delimiter == ";" else None)
        if mark is None:
            row, column = np.argwhere(
                np.array([doubtful in str(c) for c in block.cells])[block.index]
            )[0]
            raise InputError(
                f"'{doubtful}' could have a decimal comma or a thousands separator",
                file=self.layout.file,
                place=self.layout.place(self.rows[row], block.places[column]),
                remedy=f"Name the decimal mark with {key}",
            )
        if self._table_decimal or delimiter == ";":
            self.notes.warn(
                f"{source.label}: '{doubtful}' was read as {parse_number(doubtful, mark):g}. "
                f"Name the decimal mark with {key}."
            )
        return mark

    def numbers(self, block: CellBlock, column: Column) -> Floats:
        """Shape (rows, columns), NaN where blank."""
        mark = self.decimal(block)
        if mark == ",":
            self.notes.tell(f"{self.layout.source.label}: numbers have decimal commas.")
        values = np.array([parse_number(cell, mark) for cell in block.cells], dtype=np.float64)
        blank = [is_missing(cell) for cell in block.cells]
        percent = np.array([isinstance(cell, str) and "%" in cell for cell in block.cells])
        self._check_blanks(block, blank, column)
        bad = np.isnan(values) & ~np.array(blank)
        if column.type == "number":
            bad |= percent
        remedy = f"Write a plain number such as 12{mark}5"
        self.report(block, bad, lambda cell: f"{cell} is not a number", remedy)
        if column.type == "probability":
            header = self.layout.headers[block.places[0]]
            if split_unit(header)[1] == "%":
                if 0 < (top := np.nan_to_num(values[~percent]).max(initial=0)) <= 1:
                    self.notes.warn(
                        f"{self.layout.source.label}: '{header}' is in percent, so {top:g} is read "
                        f"as {top:g}%. If it holds fractions, take the unit out of the header."
                    )
                percent[:] = True
            # Shifting the digits makes 0.7% the very same number as 0.007.
            values[percent] = [float(f"{value / 100:.15g}") for value in values[percent]]
            self.report(
                block,
                (values < 0) | (values > 1),
                lambda cell: f"{cell} is not a probability",
                "Write a number from 0 to 1, or a percentage such as 15%",
            )
        elif (least := column.minimum) is not None:
            remedy = f"Write {least:g} or more"
            self.report(block, values < least, lambda cell: f"{cell} is too small", remedy)
            remedy = f"Numbers go up to {limits.NUMBER:g}"
            self.report(block, values > limits.NUMBER, lambda cell: f"{cell} is too large", remedy)
        return values[block.index]

    def seconds(self, block: CellBlock, column: Column) -> tuple[Floats, bool]:
        """Seconds for each row, and whether they count from 1970 because the cells hold dates."""
        mark = self.decimal(block)
        blank = [is_missing(cell) for cell in block.cells]
        self._check_blanks(block, blank, column)
        values = np.array([parse_number(cell, mark) for cell in block.cells], dtype=np.float64)
        numeric = ~np.isnan(values)
        header = self.layout.headers[block.places[0]]
        unit = split_unit(header)[1] or as_unit(header)
        filled = (as_text(cell) for cell in block.cells if not is_missing(cell))
        stamped = unit not in _SECONDS and all(map(times.is_stamp, filled))
        if stamped or numeric[block.index].sum() * 2 <= (~np.array(blank))[block.index].sum():
            return self.moments(block)
        self.report(
            block,
            ~numeric & ~np.array(blank),
            lambda cell: f"{cell} is not a number, as the other times are",
            "Write all times in one way",
        )
        huge = np.abs(values) > 1e14
        self.report(block, huge, lambda cell: f"{cell} is too large for a time", _TIME_FORMS)
        seconds, dated = self._counted_times(values, header, unit)
        return seconds[block.index[:, 0]], dated

    def _counted_times(self, values: Floats, header: str, unit: str | None) -> tuple[Floats, bool]:
        label = self.layout.source.label
        known = np.unique(values[~np.isnan(values)])
        for name in ("s", "ms"):
            first, last = known[[0, -1]] * _SECONDS[name]
            if unit in (name, None) and first > 9e8 and last < 4e9:
                self.notes.tell(f"{label}: '{header}' is read as Unix time in {name}, in UTC.")
                return values * _SECONDS[name], True
        if unit in _SECONDS:
            return values * _SECONDS[unit], False
        if times.look_like_serials(known):
            self.notes.warn(
                f"{label}: '{header}' is read as a spreadsheet's day numbers, from "
                f"{times.iso_date(times.from_serials(known)[0])}. If they are seconds, head the "
                f"column '{header} (s)'."
            )
            return times.from_serials(values), True
        if times.look_like_clocks(known):
            self.notes.warn(
                f"{label}: '{header}' is read as clock times, so that 630 is 06:30. If they are "
                f"seconds, head the column '{header} (s)'."
            )
            return times.from_clocks(values), False
        self.notes.tell(f"{label}: the numbers in '{header}' are read as seconds.")
        return values, False

    def moments(self, block: CellBlock) -> tuple[Floats, bool]:
        """Like `seconds`, for cells that hold dates, clock times or both."""
        moments = [times.split_moment(as_text(cell)) for cell in block.cells]
        day_first = self._day_first(block, moments)
        values = np.full(len(moments), np.nan)
        offsets = np.full(len(moments), np.nan)
        has_date = np.zeros(len(moments), dtype=bool)
        filled = np.array([not is_missing(cell) for cell in block.cells])
        for code, moment in enumerate(moments):
            if moment and filled[code]:
                start = times.midnight(moment.date, day_first) if moment.date else 0.0
                if start is not None:
                    values[code], has_date[code] = start + moment.clock, bool(moment.date)
                    offsets[code] = math.nan if moment.offset is None else moment.offset
        known = ~np.isnan(values)
        self.report(block, filled & ~known, lambda cell: f"{cell} is not a time", _TIME_FORMS)
        dated = bool(has_date.any())
        if dated:
            remedy = "Write all times in one way"
            self.report(block, known & ~has_date, lambda cell: f"{cell} has no date", remedy)
        if len(np.unique(offsets[~np.isnan(offsets)])) > 1:
            earliest = offsets[np.nanargmin(values - offsets)]
            values -= np.nan_to_num(offsets - earliest)
            self.notes.tell(
                f"{self.layout.source.label}: all times are taken in UTC{earliest / 3600:+g}."
            )
        return values[block.index[:, 0]], dated

    def _day_first(self, block: CellBlock, moments: Sequence[times.Moment | None]) -> bool:
        source = self.layout.source
        if source.day_first is not None:
            return source.day_first
        dates = [moment.date if moment else "" for moment in moments]
        proven, doubtful = times.order_evidence(set(dates))
        if doubtful is None:
            return bool(proven)
        if proven is not None:
            self.notes.tell(f"{source.label}: dates have the {'day' if proven else 'month'} first.")
            return proven
        key = f'{{ path = "{source.label}", day_first = true }} or day_first = false'
        if "." in doubtful:
            self.notes.warn(
                f"{source.label}: '{doubtful}' was read day first. Settle it with {key}."
            )
            return True
        row = np.argmax((np.array(dates) == doubtful)[block.index[:, 0]])
        raise InputError(
            f"'{doubtful}' is ambiguous: it could have the day or the month first",
            file=self.layout.file,
            place=self.layout.place(self.rows[row], block.places[0]),
            remedy=f"Say which with {key}",
        )


def clean_text(cell: Cell) -> str:
    """Text in one Unicode form, without the guards that stop a spreadsheet from changing it."""
    text = _BREAKS.sub(" ", unicodedata.normalize("NFC", as_text(cell)))
    if text.startswith('="') and text.endswith('"') and text[2:-1].isalnum():
        return text[2:-1]
    guarded = text.startswith("'") and text.lstrip("'").startswith(("=", "+", "-", "@"))
    return text[1:] if guarded else text
