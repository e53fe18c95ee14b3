"""Pairs as they were read, and the checks of their ids."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, Problem, suggestion

_SHOWN = 10
_MOST_COMPARED = 5000
"""Among more ids than this, the nearest to an unknown one is not looked for."""


@dataclass(frozen=True, eq=False)
class Side:
    """One column of ids: the distinct ones, and which of them each pair has."""

    ids: tuple[str, ...]
    index: Ints

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Side":
        known: dict[str, int] = {}
        index = np.fromiter((known.setdefault(text, len(known)) for text in texts), np.int64)
        return cls(tuple(known), index)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Ids and numbers by column name, with an item for each pair."""

    sides: Mapping[str, Side]
    numbers: Mapping[str, Floats]
    """A matrix's are under "value"."""
    file: Path | str
    place: Callable[[int], str]
    """Where a pair is written."""
    units: Mapping[str, str | None] = field(default_factory=dict)
    """What the headers of the numbers state."""
    unused: tuple[str, ...] = ()
    """The headers of further columns."""

    def __len__(self) -> int:
        return len(next(iter(self.sides.values())).index)

    def take(self, rows: Ints) -> "Pairs":
        """Only some pairs. Every id stays known."""
        return replace(
            self,
            sides={name: Side(side.ids, side.index[rows]) for name, side in self.sides.items()},
            numbers={name: values[rows] for name, values in self.numbers.items()},
            place=lambda pair: self.place(int(rows[pair])),
        )

    def rows_in(self, name: str, known: Sequence[str], key: str) -> Ints:
        """For each pair, the row of its id among those `known`, which the study's `key` gives."""
        side, row_of = self.sides[name], {own: row for row, own in enumerate(known)}
        rows = np.array([row_of.get(own, -1) for own in side.ids], dtype=np.int64)
        unknown, problems = np.flatnonzero(rows < 0), []
        for count, code in enumerate(unknown[:_SHOWN].tolist(), 1):
            message = f"{name} '{side.ids[code]}' is not in {key}"
            if count == _SHOWN < len(unknown):
                message += f", nor are {len(unknown) - _SHOWN:,} more"
            uses = np.flatnonzero(side.index == code)
            place = self.place(int(uses[0])) if len(uses) else None
            problems.append(Problem(message, self.file, place, _remedy(side.ids[code], known)))
        if problems:
            raise InputError(problems)
        return rows[side.index]

    def refuse_repeats(self) -> None:
        key = np.zeros(len(self), np.int64)
        for side in self.sides.values():
            key = key * len(side.ids) + side.index
        if np.diff(np.sort(key)).all():
            return
        order = np.argsort(key, kind="stable")
        again = np.flatnonzero(np.diff(key[order]) == 0)
        problems = []
        for count, rank in enumerate(again[np.argsort(order[again + 1])][:_SHOWN].tolist(), 1):
            first, second = int(order[rank]), int(order[rank + 1])
            names = " and ".join(f"{n} '{s.ids[s.index[first]]}'" for n, s in self.sides.items())
            message = f"the pair of {names} repeats {self.place(first)}"
            if count == _SHOWN < len(again):
                message += f"; {len(again) - _SHOWN:,} more pairs are repeated"
            problems.append(Problem(message, self.file, self.place(second), "Keep one of them"))
        raise InputError(problems)

    def refuse(self, name: str, bad: np.ndarray, fault: str, remedy: str) -> None:
        """Name the first few of the numbers that are `bad`."""
        if len(rows := np.flatnonzero(bad)):
            values = self.numbers[name]
            raise InputError(
                Problem(f"{values[row]:g} {fault}", self.file, self.place(row), remedy)
                for row in rows[:3].tolist()
            )


def _remedy(name: str, known: Sequence[str]) -> str:
    near = suggestion(name, known) if len(known) <= _MOST_COMPARED else ""
    return f"{near} " * near.endswith("?") + "Ids must match as text. Add it there, or remove this"
