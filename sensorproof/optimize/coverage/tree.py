"""Branch and bound for designs of few sensors.

Each node is a covering problem of its own: what the chosen sensors leave short, with every share
capped at that shortfall. That makes its relaxation far tighter than the original with variables
fixed. A node tries the sensors for its scarcest row one by one, then rules each out, along with its
images under the symmetries that keep the chosen ones in place (orbital branching: Ostrowski,
Linderoth, Rossi and Smriglio 2011). It is kept because it proves such designs many times sooner
than HiGHS does: `python -m benchmarks solvers` measures it.

To survive k failures a point has k + 1 rows: with j of the chosen sensors lost, those still to be
chosen must make up the shortfall and survive k - j failures themselves.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.optimize.branching import BranchAndBound
from sensorproof.optimize.coverage.problem import discounted
from sensorproof.optimize.covering import CoveringModel
from sensorproof.optimize.covering.symmetry import useful_columns
from sensorproof.optimize.dense_simplex import DenseLp
from sensorproof.scenarios.sites import Placement, as_placement
from sensorproof.scenarios.tolerance import TOLERANCE

_COST_LEVELS = 3
"""How many of the highest costs get a row that counts whole sensors."""
_LEAST_LEVEL = 1e-3
"""As a share of the highest cost. Counting still cheaper sensors would gain nothing."""


class _ResidualLp:
    """Minimise `cost x` with `matrix x >= sides`, solved again as columns are ruled out."""

    def __init__(self, matrix: Floats, sides: Floats, cost: Floats, points: int = 0) -> None:
        """The first rows are those of the `points`."""
        self._unit = float(cost.max()) or 1.0
        self._lp = DenseLp(cost / -self._unit, matrix, sides, len(cost) + 1, shrinking=True)
        self.free: Bools = np.ones(len(cost), dtype=np.bool_)
        self.shares, self.values = matrix[:points], self._lp.values[: len(cost)]
        self.reaches = (self.shares > 0).astype(np.float64)
        self.reduced = cost

    def bound(self, limit: float) -> float:
        """A lower bound on the cost. Columns that would lift it above `limit` cease to be free."""
        self._lp.upper[: len(self.free)] = self.free
        bound = -self._unit * self._lp.solve(-limit / self._unit)
        self.reduced = -self._unit * self._lp.reduced_gains
        self.free &= self.reduced <= limit - bound
        return bound


class _PartialDesign(NamedTuple):
    bound: float
    chosen: tuple[int, ...]
    spent: float
    shortfall: Floats
    columns: Ints
    """Those that may still be chosen."""
    images: Ints
    """The symmetries that keep the chosen columns in place."""
    lp: _ResidualLp | None = None
    """Made on the first visit, and kept while the node's columns are tried in turn."""


class ResidualTree:
    """`model` has every sensor working. `offer` hears each cheaper design, and returns the cost
    of the best known."""

    def __init__(
        self,
        model: CoveringModel,
        best: float,
        offer: Callable[[Placement], float],
        expired: Callable[[], bool],
        survive: int = 0,
    ) -> None:
        self.model, self._offer, self._expired = model, offer, expired
        shares, points = model.obligations.toarray(), int(np.count_nonzero(model.need))
        self._shares = np.vstack([shares, *[shares[len(shares) - points :]] * survive])
        self._points, self._survive = points, survive
        failures = np.repeat(np.arange(survive, -1.0, -1), points)
        self._failures = np.pad(failures, (len(shares) - points, 0))
        self._cost, self._limit = model.cost, model.just_below(best)
        # A limit on cost admits only so many whole sensors of each cost or more.
        affordable = self._cost[self._cost <= self._limit]
        levels = affordable[affordable > _LEAST_LEVEL * affordable.max(initial=0)]
        self._levels = np.unique(levels)[-_COST_LEVELS:]
        self._counts = np.floor(self._cost / self._levels[:, None])
        self.nodes = 0

    def search(self, symmetries: Ints) -> float:
        """A bound on designs cheaper than the best: infinite if the search has ended."""
        columns = np.flatnonzero(useful_columns(self.model))
        shortfall = np.full(len(self._shares), 1 - TOLERANCE)
        root = _PartialDesign(0.0, (), 0.0, shortfall, columns, symmetries)
        tree = BranchAndBound(root, self._expand, lambda bound: bound > self._limit)
        tree.run(self._expired)
        return tree.bound

    def _expand(self, node: _PartialDesign) -> list[_PartialDesign]:
        """The node without one of its columns, and then with it."""
        _, chosen, spent, shortfall, columns, images, lp = node
        money = self._limit - spent
        if lp is None:
            self.nodes += 1
            if not len(rows := np.flatnonzero(shortfall > 0)):
                self._limit = self.model.just_below(self._offer(as_placement(chosen)))
                return []
            columns = columns[self._cost[columns] <= money]
            if not len(columns) or len(chosen) == self.model.constraints.max_sensors:
                return []
            lp = self._relax(rows, shortfall, columns, money, len(chosen))
        if (gap := money - lp.bound(money)) < 0:
            return []
        # A column counts as an option by how much of the gap its reduced cost leaves.
        leaves = gap - np.maximum(lp.reduced, 0.0) + (1e-9 * money or 1.0)
        offers = lp.shares[(lp.reaches @ (lp.free * leaves)).argmin()] * lp.free
        place = int((offers * (np.maximum(lp.values, 0.0) + 1e-9)).argmax())
        if not offers[place]:
            return []
        column, sites = int(columns[place]), self.model.site[columns]
        bound = max(node.bound, self._limit - gap)
        with_it = _PartialDesign(
            bound,
            (*chosen, column),
            spent + self._cost[column],
            self._after(shortfall, column),
            columns[lp.free & (sites != sites[place])],
            images[images[:, column] == column] if len(images) > 1 else images,
        )
        lp.free[place] = False
        if len(images) > 1:
            lp.free &= ~np.isin(columns, images[:, column])
        return [_PartialDesign(bound, chosen, spent, shortfall, columns, images, lp), with_it]

    def _after(self, shortfall: Floats, column: int) -> Floats:
        left: Floats = shortfall - self._shares[:, column]
        if later := self._points * self._survive:
            # The new sensor may itself be lost, in place of one of the others.
            one_fewer = shortfall[-later - self._points : -self._points]
            left[-later:] = np.maximum(left[-later:], one_fewer)
        return left

    def _relax(
        self, rows: Ints, shortfall: Floats, columns: Ints, money: float, count: int
    ) -> _ResidualLp:
        capped = np.minimum(self._shares[rows][:, columns] / shortfall[rows, None], 1.0)
        if self._survive:
            capped = discounted(capped, self._failures[rows, None])
        blocks = [capped, -self._counts[:, columns]]
        sides = [np.ones(len(rows)), -np.floor(money / self._levels + 1e-9)]
        if (most := self.model.constraints.max_sensors) is not None:
            blocks.append(np.full((1, len(columns)), -1.0))
            sides.append(np.array([count - most], dtype=np.float64))
        matrix = np.concatenate(blocks)
        return _ResidualLp(matrix, np.concatenate(sides), self._cost[columns], len(rows))
