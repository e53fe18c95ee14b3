"""The order of ids."""

import re
from collections.abc import Sequence

_DIGITS = re.compile(r"([0-9]+)")


def id_order(ids: Sequence[str]) -> list[int]:
    """The order that sorts ids naturally (s2 before s10), so that a file's row order is lost."""

    def key(row: int) -> tuple[list[str | tuple[int, str]], str]:
        parts = _DIGITS.split(ids[row])
        return [(len(p), p) if odd % 2 else p for odd, p in enumerate(parts)], ids[row]

    return sorted(range(len(ids)), key=key)
