"""The exact chance that a point is heard and keeps a code of its own, under independent failures.

That holds when some sensor that hears it works, and for every other point some sensor that tells
the two apart: a conjunction of clauses over sensors. Clauses that contain another are dropped,
those with no sensor in common are independent, and the rest is split on one sensor's state, with
partial results shared between points. A clause is a bit mask.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from sensorproof.core.arrays import Floats

_MOST_EFFORT = 12_000_000
"""Comparisons of clauses, some seconds' worth. The problem is #P-hard in general."""


class _IntractableError(Exception):
    pass


def _bits(mask: int) -> Iterator[int]:
    while mask:
        yield (lowest := mask & -mask).bit_length() - 1
        mask ^= lowest


class _Clauses:
    def __init__(self, p_fail: list[float]) -> None:
        self._p_fail, self._effort = p_fail, 0
        self._known: dict[frozenset[int], float] = {}

    def spend(self, effort: int) -> None:
        self._effort += effort
        if self._effort > _MOST_EFFORT:
            raise _IntractableError

    def chance(self, clauses: Iterable[int]) -> float:
        """That every clause has a working sensor."""
        minimal: list[int] = []
        ordered = sorted(set(clauses), key=int.bit_count)
        if ordered and not ordered[0]:
            return 0.0
        for clause in ordered:
            for smaller in minimal:
                if clause & smaller == smaller:
                    break
            else:
                minimal.append(clause)
        self.spend(10 + len(ordered) * (2 + len(minimal)) // 2)
        groups: dict[int, list[int]] = {}
        for clause in minimal:
            reach, members = clause, [clause]
            for other in [other for other in groups if other & clause]:
                reach, members = reach | other, members + groups.pop(other)
            groups[reach] = members
        chance = 1.0
        for members in groups.values():
            chance *= self._connected(frozenset(members))
        return chance

    def _connected(self, clauses: frozenset[int]) -> float:
        if clauses not in self._known:
            uses = Counter(sensor for clause in clauses for sensor in _bits(clause))
            self.spend(4 * uses.total())
            if len(clauses) == 1:
                chance = 1 - float(np.prod([self._p_fail[sensor] for sensor in uses]))
            else:
                sensor = max(sorted(uses), key=uses.__getitem__)
                bit, down = 1 << sensor, self._p_fail[sensor]
                chance = (1 - down) * self.chance(c for c in clauses if not c & bit)
                chance += down * self.chance(c & ~bit for c in clauses)
            self._known[clauses] = chance
        return self._known[clauses]


def located_chances(codes: Any, p_fail: Floats) -> Floats | None:
    """For each point; None where that would take too long."""
    codes, p_fail = codes[:, p_fail < 1], p_fail[p_fail < 1]
    sure = sum(1 << sensor for sensor in np.flatnonzero(p_fail == 0).tolist())
    heard_by = [codes.indices[a:b].tolist() for a, b in pairwise(codes.indptr)]
    masks = [sum(1 << sensor for sensor in sensors) for sensors in heard_by]
    by_sensor = codes.tocsc()
    hears = [by_sensor.indices[a:b].tolist() for a, b in pairwise(by_sensor.indptr)]
    solver, chances = _Clauses(p_fail.tolist()), np.zeros(len(masks))
    try:
        for point, (mask, sensors) in enumerate(zip(masks, heard_by, strict=True)):
            # A point that shares no sensor with this one differs whenever this one is heard.
            rivals = set[int]().union(*(hears[sensor] for sensor in sensors)) - {point}
            solver.spend(len(rivals))
            clauses = [mask, *(mask ^ masks[rival] for rival in rivals)]
            chances[point] = solver.chance(clause for clause in clauses if not clause & sure)
    except (_IntractableError, RecursionError):
        return None
    return chances
