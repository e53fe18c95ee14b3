"""Numbers as people write them: either decimal mark, digit groups, percent and currency signs."""

import math
import re
import unicodedata
from collections.abc import Iterable

from sensorproof.formats.tables.source import Cell

_MISSING = frozenset(
    ("", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "–", "—", "\\n")
)
_ENOUGH_VOTES = 100
_PLAIN = re.compile(r"-?[0-9]{1,99}(?:\.[0-9]*)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '\u2019][0-9]{{3}})+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}
_TO_PYTHON = {
    ".": str.maketrans("", "", ", '\u2019"),
    ",": str.maketrans(",", ".", ". '\u2019"),
}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def _bare(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    return text.strip("%$€£¥ ").removeprefix("'")


def parse_number(cell: Cell, decimal: str) -> float | None:
    """The finite number in a cell, without regard to a percent sign; None if there is none."""
    if not isinstance(cell, str):
        return cell
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    text = _bare(cell)
    if not _SPELLINGS[decimal].fullmatch(text):
        return None
    value = float(text.translate(_TO_PYTHON[decimal]))
    return value if math.isfinite(value) else None


def decimal_evidence(cells: Iterable[Cell]) -> tuple[str | None, str | None]:
    """The decimal mark that most cells prove, and a cell such as 1,234 that fits either mark."""
    votes = {".": 0, ",": 0}
    doubtful = []
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            text = _bare(cell)
            if _EITHER.fullmatch(text):
                doubtful.append(text)
            else:
                for mark in votes:
                    votes[mark] += bool(_SPELLINGS[mark].fullmatch(text))
                if max(votes.values()) == _ENOUGH_VOTES:
                    break
    proven = max(votes, key=votes.__getitem__) if any(votes.values()) else None
    return proven, min(doubtful, key=lambda text: ("," not in text, text), default=None)
