"""Branch and bound for designs of few sensors.

Each node is a covering problem of its own: what the chosen sensors leave short, with every share
capped at that shortfall. That makes its relaxation far tighter than the original with variables
fixed. A node tries the sensors for its scarcest row one by one, then rules each out, along with its
images under the symmetries that keep the chosen ones in place (orbital branching: Ostrowski,
Linderoth, Rossi and Smriglio 2011). Bounds are recomputed from the rows' prices, so that an error
in the simplex can cost time but never a design.

To survive k failures a point has k + 1 rows: with j of the chosen sensors lost, those still to be
chosen must make up the shortfall and survive k - j failures themselves.
"""

from collections.abc import Callable

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.optimize.coverage import simplex
from sensorproof.optimize.coverage.problem import discounted
from sensorproof.optimize.covering import CoveringModel
from sensorproof.optimize.covering.symmetry import useful_columns
from sensorproof.scenarios.sites import Placement, as_placement
from sensorproof.scenarios.tolerance import TOLERANCE

_COST_LEVELS = 3
_DEEPEST = 500
"""Python's recursion has a limit, which a great many nearly free sensors could reach."""


class _Relaxation:
    """A node's program, solved again from where it stood as columns are ruled out."""

    def __init__(self, matrix: Floats, sides: Floats, cost: Floats) -> None:
        rows, columns = matrix.shape
        self.matrix, self.sides, self.cost = matrix, sides, cost
        self.free: Bools = np.ones(columns, dtype=np.bool_)
        self.values, self._prices, self.reduced = np.empty(columns), np.empty(rows), cost
        tableau = np.empty((columns + 1, rows + 1))
        tableau[:-1, :-1] = matrix.T
        tableau[-1, :-1] = -sides
        tableau[:-1, -1] = cost
        tableau[-1, -1] = 0.0
        upper = np.ones(columns + rows)
        upper[columns:] = np.inf
        self._state = tableau, np.arange(columns + rows), np.zeros(columns + rows, np.bool_), upper

    def bound(self, limit: float) -> float:
        """A lower bound on the cost. Columns that would lift it above `limit` cease to be free."""
        simplex.close(*self._state, self.free)
        blocked = simplex.pivot(*self._state, limit + 1e-6)
        simplex.read(*self._state, blocked, self.values, self._prices)
        self.reduced = reduced = self.cost - self._prices @ self.matrix
        bound = float(self._prices @ self.sides + np.minimum(reduced, 0.0) @ self.free)
        self.free &= reduced <= limit - bound
        return bound


class Tree:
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
        self._scale = float(model.cost.max()) or 1.0
        self._cost = model.cost / self._scale
        self._limit = model.just_below(best) / self._scale
        # A limit on cost admits only so many whole sensors of each cost or more.
        self._levels = np.unique(self._cost[self._cost > 0])[-_COST_LEVELS:]
        self._counts = np.floor(self._cost / self._levels[:, None])
        self.nodes = 0

    def search(self, symmetries: Ints) -> float:
        """A bound on designs cheaper than the best: infinite if the search has ended."""
        columns = np.flatnonzero(useful_columns(self.model))
        shortfall = np.full(len(self._shares), 1 - TOLERANCE)
        return self._scale * self._explore((), 0.0, shortfall, columns, symmetries)

    def _explore(
        self, chosen: tuple[int, ...], spent: float, shortfall: Floats, columns: Ints, images: Ints
    ) -> float:
        self.nodes += 1
        if not len(rows := np.flatnonzero(shortfall > 0)):
            best = self._offer(as_placement(chosen))
            self._limit = self.model.just_below(best) / self._scale
            return np.inf
        most = self.model.constraints.max_sensors
        columns = columns[self._cost[columns] <= self._limit - spent]
        if not len(columns) or len(chosen) == most:
            return np.inf
        node = self._relax(rows, shortfall, columns, self._limit - spent, len(chosen))
        shares, sites = node.matrix[: len(rows)], self.model.site[columns]
        reaches = (shares > 0).astype(np.float64)
        while (bound := spent + node.bound(self._limit - spent)) <= self._limit:
            if self._expired() or len(chosen) == _DEEPEST:
                return bound
            # A column counts as an option by how much of the gap its reduced cost leaves.
            gap = self._limit - bound + 1e-9
            options = reaches @ (node.free * (gap - np.maximum(node.reduced, 0.0)))
            offers = shares[options.argmin()] * node.free
            place = int((offers * (np.maximum(node.values, 0.0) + 1e-9)).argmax())
            if not offers[place]:
                break
            column = int(columns[place])
            unfinished = self._explore(
                (*chosen, column),
                spent + self._cost[column],
                self._after(shortfall, column),
                columns[node.free & (sites != sites[place])],
                images[images[:, column] == column] if len(images) > 1 else images,
            )
            if unfinished < np.inf:
                return bound
            node.free[place] = False
            if len(images) > 1:
                node.free &= ~np.isin(columns, images[:, column])
        return np.inf

    def _after(self, shortfall: Floats, column: int) -> Floats:
        left: Floats = shortfall - self._shares[:, column]
        if later := self._points * self._survive:
            # The new sensor may itself be lost, in place of one of the others.
            one_fewer = shortfall[-later - self._points : -self._points]
            left[-later:] = np.maximum(left[-later:], one_fewer)
        return left

    def _relax(
        self, rows: Ints, shortfall: Floats, columns: Ints, money: float, count: int
    ) -> _Relaxation:
        capped = np.minimum(self._shares[rows][:, columns] / shortfall[rows, None], 1.0)
        if self._survive:
            capped = discounted(capped, self._failures[rows, None])
        blocks = [capped, -self._counts[:, columns]]
        sides = [np.ones(len(rows)), -np.floor(money / self._levels + 1e-9)]
        if (most := self.model.constraints.max_sensors) is not None:
            blocks.append(np.full((1, len(columns)), -1.0))
            sides.append(np.array([count - most], dtype=np.float64))
        return _Relaxation(np.concatenate(blocks), np.concatenate(sides), self._cost[columns])
