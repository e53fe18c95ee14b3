"""The linear relaxation by products with the sparse matrix alone, for models of any size.

The steps are those of the primal-dual hybrid gradient method, with the diagonal step sizes of Pock
and Chambolle (2011), Halpern's anchoring, and restarts that balance the primal and dual steps.
Where columns far outnumber rows, the steps see only a core of them, and all are priced at each
restart. The bound is the Lagrangian one at the multipliers, so it is valid whenever they stop.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.clock import CLOCK
from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.optimize.covering.submodels import Submodel
from sensorproof.scenarios.tolerance import TOLERANCE

CLOSE_ENOUGH = 1e-3
"""The steps stop once the bound is known to be within this share of the relaxation's optimum."""

_FIRST_ROUND, _LONGEST_ROUND = 20, 200
"""Steps between restarts. Each round is a quarter longer than the last."""
_CORE_PER_ROW = 3
"""Columns of least reduced cost that each row brings into the core at a restart."""
_WIDE = 2
"""Columns for each row, from where a core is used."""


class LinearRelaxation:
    """`values` and `multipliers` tend to the optimum as `solve` is called."""

    def __init__(self, model: CoveringModel) -> None:
        self.model, self._rows = model, model.obligations
        height = self._rows.shape[0]
        self._matrix = sparse.vstack([self._rows, -_limit_rows(model)], format="csc")
        self._sides = np.where(np.arange(self._matrix.shape[0]) < height, 1.0, -1.0)
        self._first_site_row = self._matrix.shape[0] - len(_shared_sites(model))
        # At first no column is overpaid: each row takes its cheapest rate.
        rates = model.cost / np.maximum(self._rows.sum(axis=0), 1e-12)
        self.multipliers = np.zeros(len(self._sides))
        self.multipliers[:height] = _row_minima(self._rows, rates[self._rows.indices])
        self._unit_cost = _row_minima(self._rows, model.cost[self._rows.indices] / self._rows.data)
        self.values = np.zeros(len(model.cost))
        self.reduced = model.cost
        """At the multipliers that gave the bound."""
        self.bound, self.estimate = -np.inf, np.inf
        """The optimum is at least the first, and about the second at most."""
        self.steps, self._balance, self._round = 0, 0.0, _FIRST_ROUND
        self._core = np.zeros(0, dtype=np.int64)

    def within(self, part: Submodel) -> "LinearRelaxation":
        """The relaxation of a part of this model, starting from where this one stands."""
        smaller = LinearRelaxation(part.model)
        smaller.values, smaller._balance = self.values[part.columns], self._balance
        smaller.multipliers[: len(part.rows)] = self.multipliers[part.rows]
        smaller._round = 3 * _FIRST_ROUND
        return smaller

    def solve(
        self,
        stop: Callable[[], bool] = lambda: False,
        steps: float = np.inf,
        gap: float = CLOSE_ENOUGH,
    ) -> float:
        """Go on until the gap is closed, `stop` says so or `steps` more are taken; the bound."""
        last = self.steps + steps
        while True:
            reduced = self._price()
            if self.bound >= (1 - gap) * self.estimate or self.steps >= last or stop():
                return self.bound
            self._iterate(self._next_core(reduced), int(min(self._round, last - self.steps)), stop)
            self._round = min(self._round + self._round // 4, _LONGEST_ROUND)

    def _price(self) -> Floats:
        """Update the bound, in which a site takes its best candidate, and return reduced costs."""
        model, height = self.model, self._rows.shape[0]
        priced = self.multipliers.copy()
        priced[self._first_site_row :] = 0.0
        reduced: Floats = model.cost - priced @ self._matrix
        cheapest, gaining = np.zeros(model.by_site.shape[0]), np.flatnonzero(reduced < 0)
        np.minimum.at(cheapest, model.site[gaining], reduced[gaining])
        bound = float(priced @ self._sides - 2 * TOLERANCE * priced.sum() + cheapest.sum())
        if bound > self.bound:
            self.bound, self.reduced = bound, reduced
        used = np.flatnonzero(self.values)
        supply = (self._matrix[:, used] @ self.values[used])[:height]
        # Two ways to make up what the values leave short: row by row, or by scaling them all.
        spent, least = float(model.cost @ self.values), float(supply.min(initial=1.0))
        mended = spent + float(self._unit_cost @ np.maximum(1 - supply, 0.0))
        if self.steps:
            self.estimate = min(mended, spent / min(least, 1.0) if least > 0 else np.inf)
        if self._first_site_row < len(priced):
            reduced = model.cost - self.multipliers @ self._matrix
        return reduced

    def _next_core(self, reduced: Floats) -> Ints:
        height, width = self._rows.shape
        if width <= _WIDE * height:
            return np.arange(width)
        # The old core's most promising stay, so that columns do not go in and out by turns.
        kept = self._core[np.argsort(reduced[self._core])[: _WIDE * height]]
        cheapest = np.argpartition(reduced, height)[:height]
        cheapest = cheapest[reduced[cheapest] < 0]
        own = best_of_rows(self._rows, reduced, _CORE_PER_ROW)
        parts = [kept, cheapest, own, np.flatnonzero(self.values)]
        self._core = np.unique(np.concatenate(parts))
        return self._core

    def _iterate(self, core: Ints, steps: int, stop: Callable[[], bool]) -> None:
        matrix = self._matrix if len(core) == len(self.values) else self._matrix[:, core]
        columns, cost, sizes = matrix.T, self.model.cost[core], abs(matrix)
        across, down = (np.maximum(sizes.sum(axis=axis), 1e-12) for axis in (1, 0))
        x0, y0 = self.values[core], self.multipliers
        if not self._balance:
            typical = min(1.0, 1 / across[: self._rows.shape[0]].mean())
            self._balance = float(np.sqrt((y0**2 @ across) / down.sum()) / typical) or 1.0
        primal_step, dual_step = 1 / (down * self._balance), self._balance / across
        x, y, new_x, new_y = x0, y0, x0, y0
        for step in range(1, steps + 1):
            new_x = np.minimum(np.maximum(x - primal_step * (cost - columns @ y), 0.0), 1.0)
            beyond = 2 * new_x - x
            new_y = np.maximum(y + dual_step * (self._sides - matrix @ beyond), 0.0)
            weight = step / (step + 1)
            x, y = x0 + weight * (beyond - x0), y0 + weight * (2 * new_y - y - y0)
            self.steps += 1
            if step % 8 == 0 and stop():
                break
        moved_x, moved_y = (new_x - x0) ** 2 @ down, (new_y - y0) ** 2 @ across
        if moved_x > 0 and moved_y > 0:
            wanted = np.clip(np.sqrt(moved_y / moved_x) / self._balance, 1e-2, 1e2)
            self._balance *= float(np.sqrt(wanted))
        self.values[core], self.multipliers = new_x, new_y


def _shared_sites(model: CoveringModel) -> Ints:
    return np.flatnonzero(np.diff(model.by_site.indptr) > 1)


def _limit_rows(model: CoveringModel) -> Any:
    """Rows that may add up to at most 1: the count, the budget, then the sites with a choice."""
    limits, blocks = model.constraints, []
    if limits.max_sensors and np.ptp(model.cost) > 0:
        blocks.append(sparse.csr_array(model.allowed[None] / limits.max_sensors))
    if limits.budget and (model.price != model.cost).any():
        shares = np.minimum(model.price / limits.spending_limit, 2.0)
        blocks.append(sparse.csr_array(shares[None]))
    return sparse.vstack([*blocks, model.by_site[_shared_sites(model)]], format="csr")


def _row_minima(rows: Any, entries: Floats) -> Floats:
    """Of a number for each entry. No row may be empty."""
    return np.asarray(np.minimum.reduceat(entries, rows.indptr[:-1]))


def best_of_rows(rows: Any, scores: Floats, count: int) -> Ints:
    """The columns that are among some row's `count` of lowest score."""
    order = np.argsort(scores, kind="stable")
    rank = np.empty(len(scores), dtype=np.int32)
    rank[order] = np.arange(len(scores))
    # With columns numbered by rank, a conversion sorts every row in linear time.
    ranked = sparse.csr_array((np.ones(rows.nnz, np.bool_), rank[rows.indices], rows.indptr))
    ranked = ranked.tocsc().tocsr()
    places = ranked.indptr[:-1, None] + np.arange(count)
    return np.asarray(order[np.unique(ranked.indices[places[places < ranked.indptr[1:, None]]])])


def lagrangian_bound(
    model: CoveringModel, seconds: float = np.inf, iterations: int = 5000
) -> float:
    """A cost that no cover within the limits can be below."""
    if not np.diff(model.obligations.indptr).all():
        return np.inf
    if not model.obligations.shape[0]:
        return 0.0
    deadline = CLOCK.now() + seconds
    bound = LinearRelaxation(model).solve(lambda: CLOCK.now() > deadline, iterations)
    return model.round_up(max(bound, 0.0))
