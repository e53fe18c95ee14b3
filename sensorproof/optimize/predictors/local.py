"""Predictors whose loss is a mean over target positions, each served by a few sensors.

A change rescores only the rows that the changed sensors reach. A kind supplies one kernel, which
scores lists of installed links.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints, kernel
from sensorproof.optimize.predictors.base import Loss, Prediction, Predictor
from sensorproof.optimize.predictors.samples import Masks, TargetPositions, count_bits, lowest_bit
from sensorproof.scenarios.sites import Placement

MOST_LINKS = 2_500_000
"""Of one predictor. Beyond that, each row keeps only its strongest."""
MOST_CONSIDERED = 200
"""Installed sensors that count at one position, for kinds in which every one adds something."""

_LOSABLE = 12
"""Under `survive`, the loss of each of a row's first this many sensors is tried."""
_BLOCK_PAIRS = 1_000_000


class CandidateLinks(NamedTuple):
    """Ordered by row, and within a row from the strongest."""

    row: Ints
    candidate: Ints
    distance: Floats
    complete: bool = True
    """Whether no link was left out."""


def strongest_links(
    rows: int, candidates: Ints, distances: Callable[[slice], Floats], most: int
) -> CandidateLinks:
    """`distances` gives some rows by `candidates`, infinite where there is no link. It may be any
    measure that is smaller for a stronger link."""
    parts, complete = [], True
    step, most = max(_BLOCK_PAIRS // max(len(candidates), 1), 1), min(most, MOST_LINKS // rows)
    for first in range(0, rows, step):
        block = distances(slice(first, first + step))
        order = np.argsort(block, axis=1, kind="stable")[:, :most]
        nearest = np.take_along_axis(block, order, axis=1)
        row, rank = np.nonzero(np.isfinite(nearest))
        complete &= len(row) == np.count_nonzero(np.isfinite(block))
        parts.append((row + first, candidates[order[row, rank]], nearest[row, rank]))
    row, candidate, distance = map(np.concatenate, zip(*parts, strict=True))
    return CandidateLinks(row, candidate, distance, complete)


def sparse_links(strengths: Any, candidates: Ints) -> CandidateLinks:
    """From a CSR array, rows by all candidates. A link's `distance` is minus its strength."""
    entries = strengths[:, candidates].tocoo()
    order = np.lexsort((-entries.data, entries.row))
    row, column = entries.row[order].astype(np.int64), entries.col[order]
    return CandidateLinks(row, candidates[column], -entries.data[order].astype(np.float64))


@dataclass(frozen=True, eq=False)
class LinkIndex:
    """Links by row and by candidate."""

    row_starts: Ints
    candidate: Ints
    column_starts: Ints
    columns: Ints
    """Shape (links, 2), by candidate: each link's row, and its rank there."""

    @classmethod
    def of(cls, links: CandidateLinks, rows: int, candidates: int) -> "LinkIndex":
        row_starts = np.searchsorted(links.row, np.arange(rows + 1))
        order = np.argsort(links.candidate, kind="stable")
        ranks = np.arange(len(order)) - row_starts[links.row]
        return cls(
            row_starts,
            links.candidate.astype(np.int32),
            np.searchsorted(links.candidate[order], np.arange(candidates + 1)),
            np.column_stack([links.row[order], ranks[order]]).astype(np.int32),
        )

    @cached_property
    def widest(self) -> int:
        return int(np.diff(self.row_starts).max(initial=1))


@dataclass(frozen=True, eq=False, kw_only=True)
class LocalPredictor(Predictor):
    """Under `survive`, a sensor is lost together with the strongest others of each row. That is
    the worst for one loss, and an estimate for more."""

    positions: TargetPositions
    index: LinkIndex
    considered: int
    """A row's loss depends on only this many of its installed links."""
    list_work: float
    """Roughly the microseconds that scoring one list takes."""

    @abstractmethod
    def score(self, count: int, lists: Ints, links: Ints, out: Floats) -> None:
        """Put the loss and the guide of the first `count` lists into the rows of `out`.

        A row of `lists` is a list's first and last-but-one entry in `links`, and its row.
        """

    def start(self, placement: Placement) -> Prediction:
        return _LocalPrediction(self, placement)

    def work(self, sensors: int) -> float:
        columns, count = (
            int(np.count_nonzero(np.diff(self.index.column_starts))),
            len(self.positions),
        )
        linked = len(self.index.candidate) / max(columns, 1)
        rows = min(1.5 * min(linked, count * self.considered / max(sensors, 1)), count)
        lists = 1 + min(self.considered, sensors, _LOSABLE) * (self.survive > 0)
        return 10 + rows * lists * self.list_work


class _LocalPrediction(Prediction):
    def __init__(self, predictor: LocalPredictor, placement: Placement) -> None:
        self._predictor, index = predictor, predictor.index
        rows, candidates = len(predictor.positions), len(index.column_starts) - 1
        self._most = min(predictor.considered + predictor.survive, index.widest)
        losable = min(self._most, _LOSABLE) if predictor.survive else 0
        self._installed = np.zeros((rows, index.widest // 64 + 1), np.uint64)
        self._depth = np.full(rows, index.widest)
        self._marked = np.zeros(rows, np.bool_)
        self._lists = np.empty((rows * (1 + losable), 5), np.int64)
        self._links = np.empty(len(self._lists) * self._most + 1, np.int64)
        self._scores = np.empty((len(self._lists), 2))
        self._kept_scores = np.zeros((rows, 2 + losable, 2))
        self._kept_lost = np.full((rows, losable), -1)
        # Columns: the whole, then what losing each candidate adds, then each place.
        self._first_place = 1 + candidates * (losable > 0)
        places = predictor.positions.place_count * predictor.by_place
        self._totals, self._tried_totals = np.zeros((2, 2, self._first_place + places))
        self._rescore(np.array(placement, np.int64), every_row=True)
        self.keep()

    def change(self, removed: Sequence[int], added: Sequence[int]) -> Loss:
        return self._rescore(np.array([*removed, *added], np.int64), every_row=False)

    def _rescore(self, changed: Ints, every_row: bool) -> Loss:
        predictor, self._changed = self._predictor, changed
        index, positions = predictor.index, predictor.positions
        _toggle(changed, index.column_starts, index.columns, self._installed)
        rows = _reached(
            changed, index.column_starts, index.columns, self._depth, self._marked, every_row
        )
        self._count = _list_links(
            rows,
            index.row_starts,
            index.candidate,
            self._installed,
            self._most,
            predictor.survive,
            self._kept_lost.shape[1],
            self._lists,
            self._links,
        )
        predictor.score(self._count, self._lists, self._links, self._scores)
        mean, guide = _add_up(
            self._count,
            self._lists,
            self._scores,
            self._kept_scores,
            self._kept_lost,
            positions.weights,
            positions.places,
            positions.place_weights,
            self._first_place,
            self._totals,
            self._tried_totals,
        )
        by_place = self._tried_totals[:, self._first_place :].copy() if predictor.by_place else None
        self._tried = Loss(mean, guide, by_place)
        return self._tried

    def keep(self) -> None:
        _store(
            self._count, self._lists, self._scores, self._kept_scores, self._kept_lost, self._depth
        )
        self._totals, self._tried_totals, self.loss = self._tried_totals, self._totals, self._tried

    def undo(self) -> None:
        index = self._predictor.index
        _toggle(self._changed, index.column_starts, index.columns, self._installed)


_ROW, _LOST, _DEPTH = 2, 3, 4
"""Columns of `lists`, after the two ends. A row's whole list comes first, with -1 for `_LOST`.
`_DEPTH` is the last rank at which a link can matter."""
_WHOLE, _WORST = 0, 1
"""Of a row's kept scores. Those after each single loss follow."""


@kernel
def _toggle(changed: Ints, column_starts: Ints, columns: Ints, installed: Masks) -> None:
    for candidate in changed:
        for entry in range(column_starts[candidate], column_starts[candidate + 1]):
            rank = columns[entry, 1]
            installed[columns[entry, 0], rank >> 6] ^= np.uint64(1) << np.uint64(rank & 63)


@kernel
def _reached(
    changed: Ints, column_starts: Ints, columns: Ints, depth: Ints, marked: Bools, every_row: bool
) -> Ints:
    rows, count = np.empty(len(depth), np.int64), 0
    if every_row:
        for row in range(len(depth)):
            rows[row] = row
        return rows
    for candidate in changed:
        for entry in range(column_starts[candidate], column_starts[candidate + 1]):
            row = columns[entry, 0]
            if columns[entry, 1] <= depth[row] and not marked[row]:
                marked[row], rows[count] = True, row
                count += 1
    for entry in range(count):
        marked[rows[entry]] = False
    return rows[:count]


@kernel
def _list_links(
    rows: Ints,
    row_starts: Ints,
    candidate: Ints,
    installed: Masks,
    most: int,
    survive: int,
    losable: int,
    lists: Ints,
    links: Ints,
) -> int:
    count = end = 0
    for row in rows:
        first = end
        for word in range(installed.shape[1]):
            bits = installed[row, word]
            while bits and end - first < most:
                bit = lowest_bit(bits)
                links[end] = row_starts[row] + 64 * word + count_bits(bit - np.uint64(1))
                bits ^= bit
                end += 1
        size = end - first
        depth = links[end - 1] - row_starts[row] if size == most else row_starts[row + 1]
        lists[count, 0], lists[count, 1], lists[count, _ROW] = first, end, row
        lists[count, _LOST], lists[count, _DEPTH] = -1, depth
        count += 1
        for lost in range(min(size, losable)):
            lists[count, 0], lists[count, _ROW] = end, row
            for rank in range(survive if lost < survive else survive - 1, size):
                if rank != lost:
                    links[end] = links[first + rank]
                    end += 1
            lists[count, 1], lists[count, _LOST] = end, candidate[links[first + lost]]
            count += 1
    return count


@kernel
def _add_up(
    count: int,
    lists: Ints,
    scores: Floats,
    kept_scores: Floats,
    kept_lost: Ints,
    weights: Floats,
    places: Ints,
    place_weights: Floats,
    first_place: int,
    totals: Floats,
    tried: Floats,
) -> tuple[float, float]:
    """Fill `tried` with the totals after the change, and return the loss and the guide."""
    for part in range(2):
        for column in range(totals.shape[1]):
            tried[part, column] = totals[part, column]
        whole = worst = 0.0
        for item in range(count):
            row, lost, score = lists[item, _ROW], lists[item, _LOST], scores[item, part]
            if lost < 0:
                whole = worst = score
                before = kept_scores[row, _WHOLE, part]
                tried[part, 0] += weights[row] * (score - before)
                for slot in range(kept_lost.shape[1]):
                    if kept_lost[row, slot] >= 0:
                        harm = kept_scores[row, 2 + slot, part] - before
                        tried[part, 1 + kept_lost[row, slot]] -= weights[row] * harm
            else:
                worst = max(worst, score)
                tried[part, 1 + lost] += weights[row] * (score - whole)
            if first_place < totals.shape[1] and (item + 1 == count or lists[item + 1, _LOST] < 0):
                step = worst - kept_scores[row, _WORST, part]
                tried[part, first_place + places[row]] += place_weights[row] * step
    most_harm = guide_harm = 0.0
    for column in range(1, first_place):
        most_harm, guide_harm = max(most_harm, tried[0, column]), max(guide_harm, tried[1, column])
    return tried[0, 0] + most_harm, tried[1, 0] + guide_harm


@kernel
def _store(
    count: int, lists: Ints, scores: Floats, kept_scores: Floats, kept_lost: Ints, depth: Ints
) -> None:
    slot = 0
    for item in range(count):
        row, lost = lists[item, _ROW], lists[item, _LOST]
        if lost < 0:
            slot, depth[row] = 0, lists[item, _DEPTH]
            for other in range(kept_lost.shape[1]):
                kept_lost[row, other] = -1
            for part in range(2):
                kept_scores[row, _WHOLE, part] = kept_scores[row, _WORST, part] = scores[item, part]
        else:
            kept_lost[row, slot] = lost
            for part in range(2):
                kept_scores[row, 2 + slot, part] = scores[item, part]
                kept_scores[row, _WORST, part] = max(
                    kept_scores[row, _WORST, part], scores[item, part]
                )
            slot += 1
