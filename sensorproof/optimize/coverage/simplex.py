"""A dense dual simplex for the small programs at the nodes of a tree.

    minimise cost x  subject to  matrix x >= sides,  0 <= x <= 1

Variables are numbered columns first, then the rows' surpluses. `labels` lists the non-basic ones,
then the basic ones. `tableau[j, i]` is the rate of basic variable i in non-basic variable j; its
last row holds the values and its last column the objective. A variable at its upper bound is
`flipped`: it stands for its distance from that bound.
"""

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints, kernel

_MOST_PIVOTS = 2000


@kernel
def pivot(tableau: Floats, labels: Ints, flipped: Bools, upper: Floats, limit: float) -> int:
    """Pivot until optimal or above `limit`, and return -1; or a row that cannot be satisfied.

    Variables whose upper bound is 0 never enter, and their lines are not kept up to date.
    """
    columns, rows = tableau.shape[0] - 1, tableau.shape[1] - 1
    values = tableau[columns]
    # Steepest edge. In this layout every inner loop runs along memory, and is vectorised.
    norms, line = np.empty(rows + 1), np.empty(rows + 1)
    for i in range(rows + 1):
        norms[i] = 1.0
    for j in range(columns):
        if upper[labels[j]] > 0:
            for i in range(rows + 1):
                norms[i] += tableau[j, i] * tableau[j, i]
    for _ in range(_MOST_PIVOTS):
        row, steepest = -1, 0.0
        for i in range(rows):
            miss = max(-values[i], values[i] - upper[labels[columns + i]])
            if miss > 1e-7 and miss * miss > steepest * norms[i]:
                row, steepest = i, miss * miss / norms[i]
        if row < 0 or values[rows] > limit:
            break
        leaving = labels[columns + row]
        if values[row] > 0:
            for j in range(columns + 1):
                tableau[j, row] = -tableau[j, row]
            values[row] += upper[leaving]
            flipped[leaving] = not flipped[leaving]
        entering = _entering(tableau, labels, upper, row)
        if entering < 0:
            return row
        _exchange(tableau, labels, upper, row, entering, norms, line)
    return -1


@kernel
def _entering(tableau: Floats, labels: Ints, upper: Floats, row: int) -> int:
    best, least = -1, np.inf
    for j in range(tableau.shape[0] - 1):
        rate, reduced = tableau[j, row], tableau[j, -1] + 1e-9
        if rate > 1e-8 and upper[labels[j]] > 0 and reduced < least * rate:
            best, least = j, reduced / rate
    return best


@kernel
def _exchange(
    tableau: Floats,
    labels: Ints,
    upper: Floats,
    row: int,
    entering: int,
    norms: Floats,
    line: Floats,
) -> None:
    columns, height = tableau.shape[0] - 1, tableau.shape[1]
    scale = 1 / tableau[entering, row]
    for i in range(height):
        line[i] = tableau[entering, i] * scale
        tableau[entering, i] = line[i]
        norms[i] = 1 + line[i] * line[i]
    tableau[entering, row] = scale
    line[row] = 1 + scale
    for j in range(columns):
        if j != entering and upper[labels[j]] > 0:
            rates = tableau[j]
            factor = rates[row]
            for i in range(height):
                rate = rates[i] - factor * line[i]
                rates[i] = rate
                norms[i] += rate * rate
    factor = tableau[columns, row]
    for i in range(height):
        tableau[columns, i] -= factor * line[i]
    labels[entering], labels[columns + row] = labels[columns + row], labels[entering]


@kernel
def close(tableau: Floats, labels: Ints, flipped: Bools, upper: Floats, free: Bools) -> None:
    """Fix at 0 the columns that are not `free`."""
    columns = len(free)
    for place in range(len(labels)):
        variable = labels[place]
        if variable < columns and not free[variable] and upper[variable] > 0:
            upper[variable] = 0.0
            if flipped[variable] and place >= columns:
                tableau[columns, place - columns] -= 1.0
            elif flipped[variable]:
                for i in range(tableau.shape[1]):
                    tableau[columns, i] += tableau[place, i]


@kernel
def read(
    tableau: Floats,
    labels: Ints,
    flipped: Bools,
    upper: Floats,
    blocked: int,
    values: Floats,
    prices: Floats,
) -> None:
    """Fill in the columns' values and the rows' prices; far along the ray, if a row is blocked."""
    columns = len(values)
    for place in range(len(labels)):
        variable = labels[place]
        if variable < columns:
            value = 0.0 if place < columns else tableau[columns, place - columns]
            values[variable] = upper[variable] - value if flipped[variable] else value
        elif place < columns:
            ray = -1e6 * tableau[place, blocked] if blocked >= 0 else 0.0
            prices[variable - columns] = max(0.0, tableau[place, -1] + ray)
        else:
            prices[variable - columns] = 1e6 if place - columns == blocked else 0.0
