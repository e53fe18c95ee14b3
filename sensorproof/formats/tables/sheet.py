"""The cells of a table before any meaning is given to them."""

import itertools
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sensorproof.core import limits
from sensorproof.core.arrays import Ints
from sensorproof.formats.tables.source import Cell

HEADER_ROWS = 100
"""A header is looked for in this many rows that are not empty."""
MOST_ROWS = 10_000_000
UNCALCULATED = "#uncalculated formula"
"""Stands for a formula that was saved without its value."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """Rows of any length, stored as codes so that each distinct cell is interpreted only once."""

    values: list[Cell]
    """The distinct cells, trimmed. Code 0 is the empty cell."""
    codes: np.ndarray
    starts: Ints
    """Row `r` is `codes[starts[r]:starts[r + 1]]`."""
    numbers: Ints
    """Each row's number in the user's editor."""
    spans: list[int]
    """The lengths of the first rows, with the empty cells at their ends."""
    name: str = ""
    """In a workbook."""
    delimiter: str = ""
    assumed_encoding: str = ""
    """The code page that was taken for a file that is not Unicode."""

    def __len__(self) -> int:
        return len(self.numbers)

    def row(self, row: int) -> list[Cell]:
        return [self.values[code] for code in self.codes[self.starts[row] : self.starts[row + 1]]]

    def block(self, rows: Ints, columns: Sequence[int]) -> Ints:
        """Codes, shape (rows, columns), with short rows padded."""
        places = self.starts[rows, None] + np.asarray(columns, dtype=np.int64)
        inside = places < self.starts[rows + 1, None]
        return np.where(inside, self.codes[places * inside], 0).astype(np.int64)

    def widths(self) -> Ints:
        return np.diff(self.starts)


def gather(rows: Iterable[tuple[int, Sequence[Cell]]], file: Path | None, most_rows: int) -> Sheet:
    """A sheet from numbered rows, without the empty ones. Stops as soon as a limit is passed."""
    known: defaultdict[Cell, int] = defaultdict(itertools.count(1).__next__, {"": 0})
    codes, starts, numbers = array("i"), array("q", [0]), array("q")
    spans: list[int] = []
    remedy = "Keep only the rows and columns that the study needs"
    for number, row in rows:
        width = len(row)
        while width and isinstance(last := row[width - 1], str) and not last.strip():
            width -= 1
        if not width:
            continue
        codes.extend(map(known.__getitem__, row[:width]))
        starts.append(len(codes))
        numbers.append(number)
        if len(spans) < HEADER_ROWS:
            spans.append(len(row))
        if len(numbers) > most_rows + HEADER_ROWS or len(codes) > limits.SPEED_CELLS:
            limits.refuse_above(len(numbers), most_rows, "or more rows", remedy, file)
            limits.refuse_above(len(codes), limits.SPEED_CELLS, "or more cells", remedy, file)
    values = [
        cell.strip().strip("\ufeff\u200b\0") if isinstance(cell, str) else cell for cell in known
    ]
    return Sheet(values, np.asarray(codes), np.asarray(starts), np.asarray(numbers), spans)


def as_text(cell: Cell) -> str:
    """A cell as the user sees it: whole numbers have no '.0'."""
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if cell.is_integer() and abs(cell) < 1e21 else repr(cell)


def column_letters(column: int) -> str:
    """A, B, ... Z, AA, as a spreadsheet names its columns, from 0."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)
