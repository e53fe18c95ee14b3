"""Searches repeating patterns, where the sites lie on a large plane grid.

A local search grows several patterns at once, and pays for the seams between them. Here each way
of repeating is solved on one cell. The cheapest patterns are then laid over the field, and a
search near the rows that they leave short mends the border.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.optimize.covering.strategy import descend
from sensorproof.optimize.covering.submodels import merged, restricted
from sensorproof.scenarios.sites import Placement, as_placement
from sensorproof.scenarios.tolerance import meets

_SHORTEST_SIDE = 20
"""Nodes. On a smaller grid the border outweighs any pattern."""
_LARGEST_CELL = 50
"""Nodes in one cell of a pattern."""
_STOUTNESS = 0.25
"""The least square of a pattern's shortest period, over its cell's size. Thinner ones are poor."""
_SAMPLE_REACH = 6
"""The rows within this many nodes of the field's middle stand for all."""
_CELL_WORK, _SETUP_WORK = 500, 1_000_000
"""For each entry of a cell's model, and about what making that model costs."""
_KEPT = 3
"""The cheapest patterns, which are laid over the field."""
_MEND_REACH = 3
"""Nodes around the columns of a short row, within which the pattern may change."""
_MEND_WORK = 1000
"""For each entry of the border's model."""


class _Periods(NamedTuple):
    """The pattern repeats after (`across`, 0) and after (`shift`, `down`)."""

    across: int
    shift: int
    down: int

    def cells(self, nodes: Ints) -> Ints:
        """The place of each node in its cell."""
        repeats, row = np.divmod(nodes[:, 1], self.down)
        return np.asarray(row * self.across + (nodes[:, 0] - repeats * self.shift) % self.across)


def _all_periods() -> Iterator[_Periods]:
    """Smallest cell first, and only one of those that mirror each other."""
    for size in range(2, _LARGEST_CELL + 1):
        seen = set()
        for down in (d for d in range(1, size + 1) if size % d == 0):
            across = size // down
            for shift in range(across):
                sideways = (min(k * shift % across, -k * shift % across) for k in range(size))
                vectors = [(x, k * down) if k else (across, 0) for k, x in enumerate(sideways)]
                first, second = sorted(vectors, key=lambda v: (v[0] ** 2 + v[1] ** 2, min(v)))[:2]
                key = (*sorted(first), *sorted(second))
                if first[0] ** 2 + first[1] ** 2 >= _STOUTNESS * size and key not in seen:
                    seen.add(key)
                    yield _Periods(across, shift, down)


def grid_nodes(coordinates: Floats) -> Ints | None:
    """Whole coordinates from 0, if the sites fill most of a large, level, even grid."""
    nodes = []
    for axis in coordinates.T:
        if extent := np.ptp(axis):
            levels, place = np.unique(
                np.round((axis - axis.min()) / extent, 6), return_inverse=True
            )
            if len(levels) < _SHORTEST_SIDE or np.ptp(np.diff(levels)) > 1e-2 / len(levels):
                return None
            nodes.append(place)
    if len(nodes) != 2 or 2 * len(coordinates) < (nodes[0].max() + 1) * (nodes[1].max() + 1):
        return None
    return np.column_stack(nodes)


class PeriodicSearch:
    def __init__(
        self,
        model: CoveringModel,
        nodes: Ints,
        random: np.random.Generator,
        stop: Callable[[], bool],
    ) -> None:
        """`nodes` are those of the sites."""
        self._nodes, self._random, self._stop = nodes[model.site], random, stop
        order = np.argsort(model.site, kind="stable")
        self._type = np.empty_like(order)
        sites = model.site[order]
        self._type[order] = np.arange(len(order)) - np.searchsorted(sites, sites)
        central = (np.abs(self._nodes - nodes.max(axis=0) // 2) <= _SAMPLE_REACH).all(axis=1)
        rows = model.shares[model.need > 0]
        self._sample: Any = rows[central[rows.indices[rows.indptr[:-1]]]]
        self._untried: Iterator[_Periods] | None = _all_periods()
        self._patterns: list[tuple[float, _Periods, Ints]] = []
        self.spent = not self._sample.shape[0]

    def turn(self, model: CoveringModel, best: Placement, work: int) -> Placement | None:
        """The turns go on cells until all are solved, and then on mending."""
        left, found = 4 * work, []
        while self._untried and left > 0 and not self._stop():
            if periods := next(self._untried, None):
                left -= self._solve_cell(model, periods)
            else:
                self._untried = None
        cheaper = [pattern for pattern in self._patterns if pattern[0] < model.total(best)]
        self.spent = not (self._untried or cheaper)
        while cheaper and left > 0 and not self._stop():
            _, periods, classes = cheaper[int(len(cheaper) * self._random.random() ** 2)]
            shifted = self._classes(periods, self._random.integers(_LARGEST_CELL, size=2))
            cover, used = self._mended(model, np.isin(shifted, classes) & model.allowed)
            found += [] if cover is None else [cover]
            left -= used + _SETUP_WORK
        return min(found, key=model.total, default=None)

    def _classes(self, periods: _Periods, offset: Ints | int = 0) -> Ints:
        return periods.cells(self._nodes + offset) * (int(self._type.max()) + 1) + self._type

    def _solve_cell(self, model: CoveringModel, periods: _Periods) -> int:
        names, classes = np.unique(self._classes(periods), return_inverse=True)
        # The border cuts through cells, so classes differ in size. Each counts as an average one.
        cost = np.bincount(classes, model.cost) / np.bincount(classes) * len(classes) / len(names)
        cell = merged(model, classes, self._sample, cost)
        work = _CELL_WORK * int(cell.shares.nnz)
        if (found := descend(cell, self._random, work, self._stop)) is not None:
            self._patterns.append((cell.total(found), periods, names[list(found)]))
            self._patterns = sorted(self._patterns, key=lambda pattern: pattern[0])[:_KEPT]
        return work + _SETUP_WORK

    def _mended(self, model: CoveringModel, pattern: Bools) -> tuple[Placement | None, int]:
        """A cover that keeps to the pattern away from the rows that it leaves short; the work."""
        from scipy.ndimage import maximum_filter

        short = model.obligations[~meets(model.obligations @ (pattern * 1.0), 1.0)]
        if not short.shape[0]:
            return as_placement(np.flatnonzero(pattern)), 0
        near = np.zeros(self._nodes.max(axis=0) + 1, dtype=np.bool_)
        near[tuple(self._nodes[short.indices].T)] = True
        free = maximum_filter(near, 2 * _MEND_REACH + 1)[tuple(self._nodes.T)]
        fixed = as_placement(np.flatnonzero(pattern & ~free))
        border = restricted(model, fixed, np.flatnonzero(free))
        start = border.own(as_placement(np.flatnonzero(pattern)))
        work = _MEND_WORK * int(border.model.shares.nnz)
        found = descend(border.model, self._random, work, self._stop, start)
        return None if found is None else border.lifted(found), work
