"""A dual simplex on one dense tableau, to solve a small LP again and again as its bounds change.

    maximise  gain x   subject to  row_lower <= matrix x <= row_upper,  lower <= x <= upper

It is kept beside HiGHS for the nodes of two trees, which take a few pivots each. Those trees prove
their problems many times sooner than HiGHS does: `python -m benchmarks solvers` measures it.

Variables are numbered columns first, then the rows' activities. All have finite bounds, so every
basis is dual feasible and no state is saved for backtracking. `tableau[j, i]` is the rate of basic
variable i in non-basic variable j, and last in i is the objective. Tolerances suit an objective
and coefficients of about 1.
"""

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel

_ZERO = 1e-9
"""A reduced gain below this is taken for 0."""
_INFEASIBLE = 1e-7
"""A variable may pass its bound by this much. It is also the smallest pivot."""
_MOST_PIVOTS = 2000
"""In one solve, against cycling. The bound is valid wherever it stops."""
_RAY_DROP = 1e3
"""By how much the bound falls where there is no solution."""
_ROUNDING = 1e-14
"""Added to a bound, as a share of the size of its terms."""


class DenseLp:
    """Change `lower` and `upper`, which start with the columns', and `solve` again.

    Where it is `shrinking`, a column whose upper bound has been 0 stays so, and costs no time.
    """

    def __init__(
        self,
        gain: Floats,
        matrix: Floats,
        row_lower: Floats | float,
        row_upper: Floats | float,
        *,
        shrinking: bool = False,
    ) -> None:
        rows, columns = matrix.shape
        self.matrix, self._gain, self._shrinking = np.ascontiguousarray(matrix), gain, shrinking
        self._tableau = np.empty((columns, rows + 1))
        self._tableau[:, :-1], self._tableau[:, -1] = matrix.T, gain
        self._outside, self._basic = np.arange(columns), np.arange(columns, columns + rows)
        self.lower, self.upper = np.zeros(columns + rows), np.ones(columns + rows)
        self.lower[columns:], self.upper[columns:] = row_lower, row_upper
        self.values = np.zeros(columns + rows)
        self.prices = np.zeros(rows)
        self.reduced_gains = np.empty(columns)
        """The bound falls by at least a column's own if its value goes against the sign."""
        self.pivots = 0

    def add_rows(self, matrix: Floats, lower: Floats, upper: Floats) -> None:
        padded = np.zeros((len(self.values), len(matrix)))
        padded[: matrix.shape[1]] = matrix.T
        old, objective = self._tableau[:, :-1], self._tableau[:, -1:]
        rates = padded[self._outside] + old @ padded[self._basic]
        self._tableau = np.ascontiguousarray(np.hstack([old, rates, objective]))
        self._basic = np.append(self._basic, len(self.values) + np.arange(len(matrix)))
        self.matrix = np.vstack([self.matrix, matrix])
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        self.values = np.append(self.values, np.zeros(len(matrix)))
        self.prices = np.zeros(len(self.matrix))

    def solve(self, cutoff: float) -> float:
        """An upper bound on the objective. It may stop as soon as that is below `cutoff`.

        The bound comes from the prices and the original matrix, so an error in the tableau can
        cost time but never a solution.
        """
        self.pivots += 1 + _reoptimise(
            self._tableau, self._basic, self._outside, self.lower, self.upper,
            float(cutoff), self._shrinking, self.values, self.prices,
        )  # fmt: skip
        return _priced_bound(
            self._gain, self.matrix, self.lower, self.upper, self.prices, self.reduced_gains
        )


@kernel
def _reoptimise(
    tableau: Floats,
    basic: Ints,
    outside: Ints,
    lower: Floats,
    upper: Floats,
    cutoff: float,
    shrinking: bool,
    values: Floats,
    prices: Floats,
) -> int:
    """Pivot until optimal or below `cutoff`, fill `values` and the rows' `prices`; count pivots."""
    columns, rows = len(outside), len(basic)
    level, norms = np.zeros(rows + 1), np.zeros(rows + 1)
    live, count = np.empty(columns, np.int64), 0
    for j in range(columns):
        variable, rate = outside[j], tableau[j, rows]
        high = rate > _ZERO or (rate > -_ZERO and values[variable] >= upper[variable])
        value = values[variable] = upper[variable] if high else lower[variable]
        if not (shrinking and variable < columns and upper[variable] == 0):
            live[count], count = j, count + 1
            moves = 1.0 if lower[variable] < upper[variable] else 0.0
            for i in range(rows + 1):
                level[i] += value * tableau[j, i]
                norms[i] += moves * tableau[j, i] * tableau[j, i]
    live = live[:count]

    pivots, leaving, ray = 0, 0, 0.0
    while level[rows] > cutoff - _INFEASIBLE and pivots < _MOST_PIVOTS:
        leaving, step = _steepest_edge(basic, lower, upper, level, norms)
        if step == 0:
            break
        entering, least = -1, np.inf
        for place in range(count):
            j = int(live[place])
            variable, rate = outside[j], tableau[j, leaving]
            room = upper[variable] if rate * step > 0 else lower[variable]
            reduced = abs(tableau[j, rows]) + _ZERO
            if abs(rate) > _INFEASIBLE and room != values[variable] and reduced < least * abs(rate):
                entering, least = j, reduced / abs(rate)
        if entering < 0:
            ray = _RAY_DROP / step  # no solution: prices far along this ray will show it
            break
        _pivot(tableau, live, entering, leaving, step, level, norms)
        level[leaving], values[basic[leaving]] = (
            values[outside[entering]] + step * tableau[entering, leaving],
            upper[basic[leaving]] if step < 0 else lower[basic[leaving]],
        )
        basic[leaving], outside[entering] = outside[entering], basic[leaving]
        pivots += 1

    for i in range(rows):
        values[basic[i]] = level[i]
        if basic[i] >= columns:
            prices[basic[i] - columns] = ray if i == leaving else 0.0
    for j in range(columns):
        if outside[j] >= columns:
            prices[outside[j] - columns] = -tableau[j, rows] - ray * tableau[j, leaving]
    return pivots


@kernel
def _steepest_edge(
    basic: Ints, lower: Floats, upper: Floats, level: Floats, norms: Floats
) -> tuple[int, float]:
    """The basic variable to leave, and its way back to its bound: 0 if all are within theirs."""
    leaving, step, steepest = 0, 0.0, 0.0
    for i in range(len(basic)):
        short = min(max(level[i], lower[basic[i]]), upper[basic[i]]) - level[i]
        if abs(short) > _INFEASIBLE and short * short > steepest * (norms[i] + 1):
            leaving, step, steepest = i, short, short * short / (norms[i] + 1)
    return leaving, step


@kernel
def _pivot(
    tableau: Floats,
    live: Ints,
    entering: int,
    leaving: int,
    step: float,
    level: Floats,
    norms: Floats,
) -> None:
    """In this layout every inner loop runs along memory, and is vectorised."""
    rows, scale = tableau.shape[1], 1 / tableau[entering, leaving]
    line = np.empty(rows)
    for i in range(rows):
        line[i] = tableau[entering, i] = tableau[entering, i] * scale
        level[i] += step * line[i]
        norms[i] = line[i] * line[i]
    tableau[entering, leaving], line[leaving] = scale, 1 + scale
    norms[leaving] = scale * scale
    for j in live:
        if j != entering:
            rates = tableau[j]
            factor = rates[leaving]
            for i in range(rows):
                rate = rates[i] - factor * line[i]
                rates[i] = rate
                norms[i] += rate * rate


@kernel
def _priced_bound(
    gain: Floats, matrix: Floats, lower: Floats, upper: Floats, prices: Floats, reduced: Floats
) -> float:
    """The Lagrangian bound at `prices`. It fills in each column's `reduced` gain."""
    rows, columns = matrix.shape
    for j in range(columns):
        reduced[j] = gain[j]
    bound, size = 0.0, 0.0
    for i in range(rows):
        price = prices[i]
        if price != 0:
            term = price * (lower[columns + i] if price > 0 else upper[columns + i])
            bound, size = bound - term, size + abs(term) + abs(price)
            for j in range(columns):
                reduced[j] += price * matrix[i, j]
    for j in range(columns):
        term = reduced[j] * (upper[j] if reduced[j] > 0 else lower[j])
        bound, size = bound + term, size + abs(term)
    return bound + _ROUNDING * size
