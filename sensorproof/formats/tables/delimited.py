"""CSV and its relatives: any usual delimiter, encoding and line end."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

from sensorproof.core import limits
from sensorproof.core.errors import InputError
from sensorproof.formats.files import marked_encoding, open_bytes
from sensorproof.formats.tables.sheet import HEADER_ROWS, MOST_ROWS, Sheet, gather
from sensorproof.formats.tables.source import Cell

NumberedRows = Iterable[tuple[int, Sequence[str]]]
HeaderScore = Callable[[Sequence[Cell]], float]
"""How much a row looks like the header that is wanted."""

_DELIMITERS = "\t;|,"
_LONGEST_LINE = 1 << 22
_WESTERN = "cp1252"


def read_delimited(
    path: Path,
    encoding: str | None,
    score: HeaderScore,
    most_rows: int = MOST_ROWS,
    select: Callable[[NumberedRows], NumberedRows] = iter,
) -> Sheet:
    """`select` may drop rows and cells before they are stored."""
    with open_bytes(path) as stream:
        _refuse_huge(stream, path)
        start = stream.read(400)
        stated = marked_encoding(start) or encoding
        if not stated and (start.startswith(b"%PDF") or re.search(rb"[\x01-\x08]", start)):
            raise InputError("this is not a text table", file=path, remedy="Save it as CSV or xlsx")
        for attempt in (stated,) if stated else ("utf-8", _WESTERN):
            stream.seek(0)
            text = io.TextIOWrapper(stream, attempt, newline="")
            try:
                delimiter, rows = _split(_lines(text, path), path, score)
                sheet = replace(gather(select(rows), path, most_rows), delimiter=delimiter)
            except UnicodeError:
                continue
            finally:
                text.detach()
            return (
                sheet if stated or attempt != _WESTERN else replace(sheet, assumed_encoding=attempt)
            )
    raise InputError(
        f"the text is not {stated or 'UTF-8, UTF-16 or Windows-1252'}",
        file=path,
        remedy='Save it as UTF-8, or name its code page: { path = "...", encoding = "cp1250" }',
    )


def _refuse_huge(stream: IO[bytes], path: Path) -> None:
    """Counting bytes is far quicker than finding out by parsing."""
    counts: Counter[str] = Counter()
    remedy = "Split the file, or keep only the rows and columns that the study needs"
    while chunk := stream.read(_LONGEST_LINE):
        counts.update({mark: chunk.count(mark.encode()) for mark in "\n\r" + _DELIMITERS})
        lines = max(counts["\n"], counts["\r"])
        limits.refuse_above(lines, MOST_ROWS, "or more lines", remedy, path)
        limits.refuse_above(max(counts.values()), limits.SPEED_CELLS, "or more cells", remedy, path)
    stream.seek(0)


def _lines(text: IO[str], path: Path) -> Iterator[str]:
    for number in itertools.count(1):
        line = text.readline(_LONGEST_LINE)
        if not line:
            return
        if len(line) == _LONGEST_LINE:
            raise InputError(
                f"the line is longer than the limit of {_LONGEST_LINE:,} characters",
                file=path,
                place=f"row {number}",
                remedy="Keep only the columns that the study needs",
            )
        yield line.rstrip("\x1a")  # DOS ends a file with Ctrl-Z.


def _split(lines: Iterator[str], path: Path, score: HeaderScore) -> tuple[str, NumberedRows]:
    head: list[str] = []
    sample: list[str] = []
    for line in lines:
        head.append(line)
        if line.strip():
            sample.append(line)
        if len(sample) == HEADER_ROWS:
            break
    if head and (declared := re.fullmatch(r'"?sep=([^"\r\n])"?\s*', head[0], re.IGNORECASE)):
        delimiter, head[0] = declared[1], "\n"
    else:
        delimiter = _delimiter(sample, score)
    return delimiter, _numbered(itertools.chain(head, lines), delimiter, path)


def _delimiter(sample: list[str], score: HeaderScore) -> str:
    """The one that reveals the best header, then the one that splits most lines alike."""

    def merit(delimiter: str) -> tuple[float, int]:
        try:
            rows = list(csv.reader(sample, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return -1, 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(map(score, rows), default=0), max(widths.values(), default=0)

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    best = max(merits, key=merits.__getitem__)
    if merits[best][1]:
        return best
    spaced = merit(" ")
    headerless = spaced[0] == merits[best][0] == 0 and spaced[1] > len(sample) / 2
    return " " if headerless or spaced[0] > merits[best][0] else ","


def _numbered(lines: Iterable[str], delimiter: str, path: Path) -> NumberedRows:
    ended = False

    def watched() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    reader = csv.reader(watched(), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            # The reader looks past the last line only from within an open quote.
            if ended:
                raise csv.Error
            yield number, row
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            "a quotation mark is never closed, or a cell is far too long",
            file=path,
            place=f"row {number}",
            remedy="Close the quotation, or shorten the cell",
        ) from None
