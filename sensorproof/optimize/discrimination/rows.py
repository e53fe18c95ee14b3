"""Discrimination as a covering problem.

    every point                      is heard by at least 1 + survive sensors
    every pair with a larger error   is split by at least 1 + survive sensors
      than the one tolerated

Two points that no sensor hears together are split once both are heard. Where the other pairs are
few, all are written out. Elsewhere only neighbours are, at first: a design that splits those splits
nearly all others, and the few that it does not are added as they turn up.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Floats, Ints
from sensorproof.optimize.covering import Cover, CoveringModel, solve_cover
from sensorproof.optimize.method import Search
from sensorproof.scenarios.discrimination import DiscriminationScenario
from sensorproof.scenarios.discrimination.codes import close_pairs, splitters
from sensorproof.scenarios.sites import Placement

NO_PAIR = -1.0
"""As a tolerated error: even two points in one place must be split."""

_FEW_PAIRS = 16
"""For each point, counting a pair once for every candidate that hears both."""
_NEIGHBOURS = 8
"""Of each point, whose pairs with it are written out at first."""
_ADDED_PER_POINT = 4
"""The most missing pairs that join at once, for each point of the field."""
_MISSES_TO_WIDEN, _MORE_NEIGHBOURS = 15, 4
"""Where missing pairs keep turning up one by one, it is quicker to take in more neighbours."""


def counting_bound(scenario: DiscriminationScenario) -> float:
    """No complete code costs less (after Karpovsky, Chakrabarty and Levitin 1998).

    Few sensors make few short codes, so the points need more hearing than those sensors can do.
    """
    sites = np.unique(scenario.candidates.site[scenario.allowed])
    heard = scenario.hearing.sum(axis=0).reshape(len(scenario.sites), -1).max(axis=1)
    for count, capacity in enumerate(np.cumsum(np.sort(heard[sites])[::-1]), start=1):
        waiting, needed = len(scenario.points), 0
        for size in range(1, count + 1):
            served = min(waiting, math.comb(count, size))
            waiting, needed = waiting - served, needed + served * size
            if not waiting:
                break
        if not waiting and needed <= capacity:
            return float(np.sort(scenario.sites.cost[sites])[:count].sum())
    return 0.0


class PairRows:
    """The pairs known to matter so far, and models of them."""

    def __init__(self, scenario: DiscriminationScenario, survive: int = 0) -> None:
        self.scenario, self.survive = scenario, survive
        self.pairs: Ints = np.zeros((0, 2), dtype=np.int64)
        self._misses = 0
        heard = scenario.hearing.sum(axis=0).astype(np.float64)
        self._complete = heard @ (heard - 1) / 2 <= _FEW_PAIRS * len(scenario.points)
        if self._complete:
            self._learn(
                np.column_stack(sparse.triu(scenario.hearing @ scenario.hearing.T, 1).coords)
            )
        else:
            self._learn(self._neighbours())

    def _neighbours(self) -> Ints:
        from scipy.spatial import KDTree

        coordinates = self.scenario.points.coordinates
        wanted = _NEIGHBOURS + _MORE_NEIGHBOURS * (self._misses // _MISSES_TO_WIDEN)
        ranks = np.arange(1, min(wanted + 1, len(coordinates)) + 1)
        others = KDTree(coordinates).query(coordinates, k=ranks)[1]
        pairs = np.column_stack([np.repeat(np.arange(len(others)), len(ranks)), others.ravel()])
        return np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1)

    def _learn(self, pairs: Ints) -> Ints:
        """Add pairs to those known, and return the ones that are new."""
        points = len(self.scenario.points)
        keys = np.setdiff1d(pairs @ [points, 1], self.pairs @ [points, 1])
        new = np.column_stack(np.divmod(keys, points))
        self.pairs = np.concatenate([self.pairs, new])
        return new

    @property
    def requirement(self) -> str:
        """What every design must do, in the words of a refusal."""
        if self.scenario.budgeted:
            times = f" {self.survive + 1} times" if self.survive else ""
            return f"hears every point{times}"
        after = f" with any {self.survive} down" if self.survive else ""
        return f"gives every point a code of its own{after}"

    @property
    def errors(self) -> Floats:
        return self.scenario.pair_errors(*self.pairs.T)

    def model(self, tolerated: float = NO_PAIR) -> CoveringModel:
        """The points' rows, then those of the known pairs with a larger error."""
        hearing = self.scenario.hearing
        split = splitters(hearing, self.pairs[self.errors > tolerated])
        return CoveringModel.of(self.scenario, sparse.vstack([hearing, split]), 1 + self.survive)

    def missing(self, placement: Placement, tolerated: float = NO_PAIR) -> tuple[Any, float] | None:
        """Rows for some of the pairs that a cover of `model` should split and does not."""
        if self._complete:
            return None
        for pairs in close_pairs(self.scenario.codes(placement), self.survive):
            errors = self.scenario.pair_errors(*pairs.T)
            if len(wanted := np.flatnonzero(errors > tolerated)):
                # Splitting the closest tends to split the others too.
                closest = wanted[np.argsort(errors[wanted], kind="stable")]
                pairs = pairs[closest[: _ADDED_PER_POINT * len(self.scenario.points)]]
                self._learn(pairs)
                self._misses += 1
                if self._misses % _MISSES_TO_WIDEN == 0:
                    further = self._learn(self._neighbours())
                    further = further[self.scenario.pair_errors(*further.T) > tolerated]
                    pairs = np.concatenate([pairs, further])
                return splitters(self.scenario.hearing, pairs), 1.0 + self.survive
        return None

    def solve(
        self, model: CoveringModel, tolerated: float, search: Search, **options: Any
    ) -> Cover:
        return solve_cover(
            model, search, missing_rows=lambda found: self.missing(found, tolerated), **options
        )
