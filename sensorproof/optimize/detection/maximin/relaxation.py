"""The linear relaxation of a maximin problem, on the few rows that turn out to matter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Floats, Ints
from sensorproof.optimize.detection.maximin.problem import Maximin
from sensorproof.optimize.detection.maximin.simplex import priced_bound, reoptimise

Box = NDArray[np.int8]
"""The lower and the upper limit of each site, shape (2, sites)."""

_PIVOTS_BEFORE_REFRESH = 20_000
_ROWS_AT_ONCE = 8


class Relaxed(NamedTuple):
    bound: float
    values: Floats
    gains: Floats
    """The bound falls by at least the size of a site's gain if its value goes against the sign."""


class Relaxation:
    """Rows join when a solution breaks them, and leave again when long without a price."""

    def __init__(self, problem: Maximin) -> None:
        self._all, self._all_lower, self._all_upper = problem.dense_rows()
        self._top = problem.ceiling()
        self._priced = self._all_lower == self._all_upper
        self._refresh()

    def _refresh(self) -> None:
        """Start from a new tableau, which also clears the rounding errors of the old one."""
        columns = self._all.shape[1]
        self._rows = np.zeros(0, dtype=np.int64)
        self._tableau = np.zeros((columns, 1))
        self._tableau[-1] = 1.0
        self._basic, self._outside = np.zeros(0, dtype=np.int64), np.arange(columns)
        self._values, self._lower = np.zeros(columns), np.zeros(columns)
        self._upper = np.full(columns, self._top)
        self._add(np.flatnonzero(self._priced))
        self._priced = self._all_lower == self._all_upper
        self._pivots = 0

    def _add(self, rows: Ints) -> None:
        columns = len(self._outside)
        padded = np.zeros((len(self._values), len(rows)))
        padded[:columns] = self._all[rows].T
        rates = padded[self._outside] + self._tableau[:, :-1] @ padded[self._basic]
        self._tableau = np.ascontiguousarray(
            np.hstack([self._tableau[:, :-1], rates, self._tableau[:, -1:]])
        )
        self._basic = np.append(self._basic, len(self._values) + np.arange(len(rows)))
        self._values = np.append(self._values, np.zeros(len(rows)))
        self._lower = np.append(self._lower, self._all_lower[rows])
        self._upper = np.append(self._upper, self._all_upper[rows])
        self._rows = np.append(self._rows, rows)
        self._matrix = self._all[self._rows]

    def solve(self, box: Box, cutoff: float) -> Relaxed:
        """It may stop as soon as the bound is below `cutoff`."""
        if self._pivots > _PIVOTS_BEFORE_REFRESH:
            self._refresh()
        sites = box.shape[1]
        self._lower[:sites], self._upper[:sites] = box
        gains = np.empty(sites + 1)
        while True:
            prices = np.empty(len(self._rows))
            self._pivots += 1 + reoptimise(
                self._tableau, self._basic, self._outside, self._lower, self._upper,
                float(cutoff), self._values, prices,
            )  # fmt: skip
            self._priced[self._rows[prices != 0]] = True
            bound = priced_bound(self._matrix, self._lower, self._upper, prices, gains)
            if bound <= cutoff:
                break
            activity = self._all @ self._values[: sites + 1]
            broken = np.maximum(self._all_lower - activity, activity - self._all_upper)
            broken[self._rows] = 0.0
            if broken.max() < 1e-7:
                break
            worst = np.argsort(-broken)[:_ROWS_AT_ONCE]
            self._add(worst[broken[worst] >= 1e-7])
        return Relaxed(bound, self._values[:sites].copy(), gains[:sites])
