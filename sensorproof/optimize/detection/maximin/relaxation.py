"""The linear relaxation of a maximin problem, on the few rows that turn out to matter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Floats
from sensorproof.optimize.dense_simplex import DenseLp
from sensorproof.optimize.detection.maximin.problem import Maximin

SiteBounds = NDArray[np.int8]
"""The lower and the upper limit of each site, shape (2, sites)."""

_PIVOTS_BEFORE_REFRESH = 20_000
"""After which the tableau is made anew, without the rows that had no price meanwhile."""
_ROWS_AT_ONCE = 8
"""Broken rows that join the tableau between two solves."""
_BROKEN = 1e-7
"""By how much a solution must miss a row for that row to join."""


class Relaxed(NamedTuple):
    bound: float
    values: Floats
    gains: Floats
    """The bound falls by at least the size of a site's gain if its value goes against the sign."""


class MaximinRelaxation:
    """Rows join when a solution breaks them, and leave again when long without a price."""

    def __init__(self, problem: Maximin) -> None:
        self._all, self._all_lower, self._all_upper = problem.dense_rows()
        self._top = problem.ceiling()
        self._priced = self._all_lower == self._all_upper
        self._refresh()

    def _refresh(self) -> None:
        """Start from a new tableau, which also clears the rounding errors of the old one."""
        self._rows = rows = np.flatnonzero(self._priced)
        gain = np.zeros(self._all.shape[1])
        gain[-1] = 1.0
        self._lp = DenseLp(gain, self._all[rows], self._all_lower[rows], self._all_upper[rows])
        self._lp.upper[len(gain) - 1] = self._top
        self._priced = self._all_lower == self._all_upper

    def solve(self, box: SiteBounds, cutoff: float) -> Relaxed:
        """It may stop as soon as the bound is below `cutoff`."""
        if self._lp.pivots > _PIVOTS_BEFORE_REFRESH:
            self._refresh()
        lp, sites = self._lp, box.shape[1]
        lp.lower[:sites], lp.upper[:sites] = box
        while True:
            bound = lp.solve(cutoff)
            self._priced[self._rows[lp.prices != 0]] = True
            if bound <= cutoff:
                break
            activity = self._all @ lp.values[: sites + 1]
            broken = np.maximum(self._all_lower - activity, activity - self._all_upper)
            broken[self._rows] = 0.0
            if broken.max() < _BROKEN:
                break
            worst = np.argsort(-broken)[:_ROWS_AT_ONCE]
            worst = worst[broken[worst] >= _BROKEN]
            lp.add_rows(self._all[worst], self._all_lower[worst], self._all_upper[worst])
            self._rows = np.append(self._rows, worst)
        return Relaxed(bound, lp.values[:sites].copy(), lp.reduced_gains[:sites].copy())
