"""A dual simplex on one dense tableau, for re-solving a small LP after its bounds change.

The LP maximises its last column. Variables are numbered columns first, then the rows' activities,
and all have finite bounds, so every basis is dual feasible and no state is saved for backtracking.
`tableau[j, i]` is the rate of basic variable i in non-basic variable j. Last in i is the objective.
"""

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel

_ZERO = 1e-9
_INFEASIBLE = 1e-7
_MOST_PIVOTS = 2000


@kernel
def reoptimise(
    tableau: Floats,
    basic: Ints,
    outside: Ints,
    lower: Floats,
    upper: Floats,
    cutoff: float,
    values: Floats,
    prices: Floats,
) -> int:
    """Pivot until optimal or below `cutoff`, fill `values` and the rows' `prices`; count pivots."""
    columns, rows = len(outside), len(basic)
    level = np.zeros(rows + 1)
    norms = np.zeros(rows + 1)
    for j in range(columns):
        variable, rate = outside[j], tableau[j, rows]
        high = rate > _ZERO or (rate > -_ZERO and values[variable] >= upper[variable])
        value = values[variable] = upper[variable] if high else lower[variable]
        moves = 1.0 if lower[variable] < upper[variable] else 0.0
        for i in range(rows + 1):
            level[i] += value * tableau[j, i]
            norms[i] += moves * tableau[j, i] * tableau[j, i]

    pivots, leaving, ray = 0, 0, 0.0
    while level[rows] > cutoff - _INFEASIBLE and pivots < _MOST_PIVOTS:
        steepest, step = 0.0, 0.0
        for i in range(rows):
            short = min(max(level[i], lower[basic[i]]), upper[basic[i]]) - level[i]
            if abs(short) > _INFEASIBLE and short * short > steepest * (norms[i] + _ZERO):
                steepest, leaving, step = short * short / (norms[i] + _ZERO), i, short
        if step == 0:
            break
        entering, least = -1, np.inf
        for j in range(columns):
            variable, rate = outside[j], tableau[j, leaving]
            room = upper[variable] if rate * step > 0 else lower[variable]
            if abs(rate) > _INFEASIBLE and room != values[variable]:
                ratio = (abs(tableau[j, rows]) + _ZERO) / abs(rate)
                if ratio < least:
                    entering, least = j, ratio
        if entering < 0:
            ray = 1e3 / step  # no solution: prices far along this ray will show it
            break
        _pivot(tableau, entering, leaving, step, level, norms)
        level[leaving], values[basic[leaving]] = (
            values[outside[entering]] + step * tableau[entering, leaving],
            upper[basic[leaving]] if step < 0 else lower[basic[leaving]],
        )
        basic[leaving], outside[entering] = outside[entering], basic[leaving]
        pivots += 1

    for i in range(rows):
        values[basic[i]], prices[i] = level[i], 0.0
    for j in range(columns):
        if outside[j] >= columns:
            prices[outside[j] - columns] = -tableau[j, rows] - ray * tableau[j, leaving]
    return pivots


@kernel
def _pivot(
    tableau: Floats, entering: int, leaving: int, step: float, level: Floats, norms: Floats
) -> None:
    columns, rows = tableau.shape
    pivot = tableau[entering, leaving]
    for i in range(rows):
        tableau[entering, i] /= pivot
        level[i] += step * tableau[entering, i]
        norms[i] = 0.0
    tableau[entering, leaving] = 1 / pivot
    line = tableau[entering].copy()
    for j in range(columns):
        if j != entering:
            factor, tableau[j, leaving] = tableau[j, leaving], 0.0
            for i in range(rows):
                rate = tableau[j, i] - factor * line[i]
                tableau[j, i] = rate
                norms[i] += rate * rate


@kernel
def priced_bound(
    matrix: Floats, lower: Floats, upper: Floats, prices: Floats, gains: Floats
) -> float:
    """The Lagrangian bound at `prices`, and each column's reduced gain.

    It reads the original matrix, so it is valid whatever rounding has done to the tableau.
    """
    rows, columns = matrix.shape
    for j in range(columns):
        gains[j] = 1.0 if j == columns - 1 else 0.0
    bound = 0.0
    for i in range(rows):
        price = prices[i]
        if price != 0:
            bound -= price * (lower[columns + i] if price > 0 else upper[columns + i])
            for j in range(columns):
                gains[j] += price * matrix[i, j]
    for j in range(columns):
        bound += gains[j] * (upper[j] if gains[j] > 0 else lower[j])
    return bound
