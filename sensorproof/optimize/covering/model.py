"""The covering problem, over a scenario's candidates.

    minimise    cost x
    subject to  A x >= need                  (A >= 0, met within `TOLERANCE`)
                at most one candidate a site, exactly one on a required site
                the count and the budget
                x binary

Rows are stored divided by their need and capped at 1, which is exact for binary x and tightens
the relaxation.
"""

import math
import sys
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.optimize.milp import Program
from sensorproof.optimize.milp.rows import budget_row
from sensorproof.optimize.precision import SEARCH_GAP
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.sites import Placement
from sensorproof.scenarios.tolerance import TOLERANCE, meets

_FAR_DEARER = 16
"""Times a whole design's cost, from where a candidate's own is cut down."""


def _sparse_copy(matrix: Any) -> Any:
    if sparse.issparse(matrix):
        return sparse.csr_array(matrix, dtype=np.float64, copy=True)
    # Several times faster than SciPy's own conversion, which goes by way of coordinates.
    dense = np.asarray(matrix)
    filled, width = np.flatnonzero(dense != 0), dense.shape[1]
    starts = np.searchsorted(filled, width * np.arange(len(dense) + 1))
    entries = dense.ravel()[filled].astype(np.float64), filled % max(width, 1), starts
    return sparse.csr_array(entries, shape=dense.shape)


@dataclass(frozen=True, eq=False)
class CoveringModel:
    """Make one with `of` or `from_arrays`. Rows and columns keep the caller's numbering."""

    shares: Any
    """A CSR array: the share of each row's need that each candidate supplies."""
    need: Floats
    """In the caller's unit. A row that needs nothing is always met."""
    cost: Floats
    """What is minimised."""
    price: Floats
    """What counts against the budget."""
    site: Ints
    constraints: Constraints

    @classmethod
    def of(
        cls, scenario: Scenario, matrix: Any, need: Floats | float = 1.0, cost: Floats | None = None
    ) -> Self:
        """`matrix` is dense or sparse, rows by candidates. `cost` replaces the candidates' own."""
        candidates = scenario.candidates
        model = cls.from_arrays(
            matrix, need, candidates.cost, candidates.site, scenario.constraints
        )
        return model if cost is None else replace(model, cost=np.asarray(cost, dtype=np.float64))

    @classmethod
    def from_arrays(
        cls,
        matrix: Any,
        need: Floats | float = 1.0,
        cost: Floats | None = None,
        site: Ints | None = None,
        constraints: Constraints | None = None,
    ) -> Self:
        """By default every column costs 1 and has a site of its own."""
        columns = np.shape(matrix)[1]
        cost = np.ones(columns) if cost is None else np.asarray(cost, dtype=np.float64)
        site = np.arange(columns) if site is None else np.asarray(site, dtype=np.int64)
        empty = sparse.csr_array((0, columns))
        model = cls(empty, np.zeros(0), cost, cost, site, constraints or Constraints())
        return model.with_rows(matrix, need)

    def with_rows(self, matrix: Any, need: Floats | float = 1.0) -> Self:
        """The same model with more rows below its own."""
        shares = _sparse_copy(matrix)
        shares.sum_duplicates()
        needs = np.broadcast_to(np.asarray(need, dtype=np.float64), shares.shape[:1])
        each = np.repeat(needs, np.diff(shares.indptr))
        useful = (each > 0) & self.allowed[shares.indices]
        shares.data = np.divide(
            np.minimum(shares.data, each), each, out=np.zeros_like(each), where=useful
        )
        shares.eliminate_zeros()
        stacked = sparse.vstack([self.shares, shares], format="csr")
        return replace(self, shares=stacked, need=np.concatenate([self.need, needs]))

    def without_limits(self) -> Self:
        """The same model with neither a budget nor a largest count."""
        return replace(self, constraints=replace(self.constraints, budget=None, max_sensors=None))

    def below(self, cost: float) -> Self:
        """The same model for the designs that cost at most `cost`, and a relaxation for others.

        A far dearer candidate is made cheaper, though still too dear: beside its cost, the others'
        would be lost in rounding.
        """
        if not 0 < _FAR_DEARER * cost < self.cost.max(initial=0):
            return self
        return replace(self, cost=np.minimum(self.cost, 2 * cost))

    @cached_property
    def allowed(self) -> Bools:
        return ~np.isin(self.site, self.constraints.forbidden)

    @cached_property
    def by_site(self) -> Any:
        """A CSR array, sites by candidates, with a 1 for each allowed candidate."""
        columns = np.flatnonzero(self.allowed)
        return sparse.csr_array(
            (np.ones(len(columns)), (self.site[columns], columns)),
            shape=(int(self.site.max(initial=-1)) + 1, len(self.site)),
        )

    @cached_property
    def obligations(self) -> Any:
        """Every row that must reach 1: required sites, the least count, then rows with a need."""
        blocks = [self.by_site[np.array(self.constraints.required, dtype=np.int64)]]
        if least := self.constraints.min_sensors:
            blocks.append(sparse.csr_array(self.allowed[None, :] / least))
        return sparse.vstack([*blocks, self.shares[self.need > 0]], format="csr")

    def obligation_values(self, values: Floats) -> Floats:
        """From the rows' own. Required sites and the least count outrank all rows together."""
        worth = values[self.need > 0]
        return np.append(np.full(self.obligations.shape[0] - len(worth), worth.sum() + 1), worth)

    def indicator(self, placement: Placement) -> Floats:
        values = np.zeros(len(self.cost))
        values[list(placement)] = 1.0
        return values

    def total(self, placement: Placement) -> float:
        return float(self.cost[list(placement)].sum())

    def unmet(self, placement: Placement) -> Ints:
        """The rows that a placement leaves short."""
        return self._short(self.shares @ self.indicator(placement))

    def within_limits(self, placement: Placement) -> bool:
        """Whether it keeps to the constraints, whatever it covers."""
        chosen, limits = list(placement), self.constraints
        sites = set(self.site[chosen].tolist())
        most = np.inf if limits.max_sensors is None else limits.max_sensors
        return bool(
            limits.min_sensors <= len(sites) == len(chosen) <= most
            and self.price[chosen].sum() <= limits.spending_limit
            and self.allowed[chosen].all()
            and sites.issuperset(limits.required)
        )

    def feasible(self, placement: Placement) -> bool:
        return self.within_limits(placement) and not len(self.unmet(placement))

    def unreachable(self) -> Ints:
        """The rows that stay short even if every site holds the candidate best for that row."""
        if np.bincount(self.site).max(initial=0) <= 1:
            return self._short(self.shares.sum(axis=1))
        entries = self.shares.tocoo()
        key = entries.row.astype(np.int64) * len(self.site) + self.site[entries.col]
        order = np.argsort(key, kind="stable")
        first = np.flatnonzero(np.diff(key[order], prepend=-1))
        best = np.maximum.reduceat(entries.data[order], first)
        supply = np.bincount(entries.row[order[first]], best, len(self.need))
        return self._short(supply.astype(np.float64))

    def _short(self, supply: Floats) -> Ints:
        return np.flatnonzero(~meets(supply, 1.0) & (self.need > 0))

    @cached_property
    def granularity(self) -> float:
        """The largest number of which every cost is a multiple; 0 if it has over four decimals."""
        scaled = self.cost[self.allowed] * 10_000
        whole = np.rint(scaled)
        if whole.max(initial=0) > 2**53 or not np.allclose(scaled, whole, rtol=1e-13, atol=0):
            return 0.0
        return float(np.gcd.reduce(whole.astype(np.int64))) / 10_000

    def round_up(self, bound: float) -> float:
        """The least cost that a design can have, given a bound computed in floating point."""
        if not self.granularity or not math.isfinite(bound):
            return bound
        units = bound / self.granularity
        return math.ceil(units - min(0.5, 1e-5 + 1e-7 * abs(units))) * self.granularity

    def just_below(self, cost: float) -> float:
        """A limit that admits the designs cheaper than `cost`, and no others."""
        if not math.isfinite(cost):
            return cost
        slack = max(SEARCH_GAP * cost, sys.float_info.min)
        return cost - max(slack, self.granularity - min(slack, self.granularity / 2))

    def program(self) -> Program:
        """The MILP, with one variable for each candidate."""
        limits, shares = self.constraints, self.obligations
        # Rows with one coefficient throughout count sensors, and a count rounds up.
        lengths = np.diff(shares.indptr)
        largest = shares.max(axis=1).toarray().ravel()
        uneven = np.repeat(np.arange(len(lengths)), lengths)[
            shares.data != np.repeat(largest, lengths)
        ]
        counting = (np.bincount(uneven, minlength=len(lengths)) == 0) & (largest > 1e-6)
        scale = 1 / np.where(counting, largest, 1.0)
        lower = np.where(counting, np.ceil(scale * (1 - TOLERANCE)), 1 - TOLERANCE)
        rows = shares.copy()
        rows.data[np.repeat(counting, lengths)] = 1.0

        ceilings = [(self.by_site[np.diff(self.by_site.indptr) > 1], 1.0)]
        if limits.max_sensors is not None:
            ceilings.append((sparse.csr_array(np.ones((1, len(self.cost)))), limits.max_sensors))
        if limits.budget is not None:
            prices, budget = budget_row(self.price, limits.spending_limit)
            ceilings.append((sparse.csr_array(prices[None, :]), budget))
        upper = np.concatenate([np.full(block.shape[0], float(top)) for block, top in ceilings])
        return Program(
            cost=self.cost,
            matrix=sparse.vstack([rows, *(block for block, _ in ceilings)], format="csr"),
            row_lower=np.concatenate([lower, np.full(len(upper), -np.inf)]),
            row_upper=np.concatenate([np.full(len(lower), np.inf), upper]),
            lower=np.zeros(len(self.cost)),
            upper=self.allowed.astype(np.float64),
            integer=np.ones(len(self.cost), dtype=np.bool_),
        )
