"""The Water Security Toolkit's impact files.

Two lines give the number of nodes and the response delays. Each further line has an event, a node,
the minutes until detection there, and the impact by then. Node -1 stands for no detection.
"""

import re
from pathlib import Path

import numpy as np

from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.files import first_text, marked_encoding, open_bytes
from sensorproof.formats.pairs.table import Pairs, Side

UNDETECTED = "-1"
_START = re.compile(r"\s*\d+[ \t]*[\r\n]\s*(\d+)([ \t]+[\d.]+)+[ \t]*[\r\n]\s*\d+[ \t]+-?\d+[ \t]")


def read_wst(path: Path, notes: Notes) -> Pairs | None:
    """With sides `event` and `site`, and numbers `time` and `impact`. None for another format."""
    if not (start := _START.match(first_text(path).lstrip("\ufeff"))):
        return None
    if int(start[1]) > 1:
        notes.warn(f"{path.name} has {start[1]} response delays; the first one's impacts are used.")
    with open_bytes(path) as stream:
        raw = stream.read()
    text = raw.decode(marked_encoding(raw[:400]) or "utf-8", errors="replace").rstrip("\x1a")
    rows = [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip()][2:]
    values = np.empty((len(rows), 4))
    for row, (number, line) in enumerate(rows):
        try:
            event, node, time, impact, *more = line.split()
            values[row] = int(event), int(node), float(time), float(impact)
            if len(more) >= int(start[1]):
                raise ValueError
        except (ValueError, OverflowError):
            raise InputError(
                f"{line.strip()[:40]!r} is not an event, a node, a time and an impact",
                file=path,
                place=f"row {number}",
                remedy="Mend the line, or write the file again",
            ) from None
    notes.tell(f"{path.name}: {len(rows):,} rows of a Water Security Toolkit impact file.")
    sides = {}
    for name, column in (("event", values[:, 0]), ("site", values[:, 1])):
        ids, index = np.unique(column, return_inverse=True)
        sides[name] = Side(tuple(f"{own:.0f}" for own in ids), index)
    lines = np.array([number for number, _ in rows])
    numbers = {"time": values[:, 2], "impact": values[:, 3]}
    pairs = Pairs(sides, numbers, path, lambda pair: f"row {lines[pair]}", {"time": "min"})
    for name, own in numbers.items():
        pairs.refuse(name, ~np.isfinite(own), "is not a number", "Write the file again")
    pairs.refuse_repeats()
    return pairs
