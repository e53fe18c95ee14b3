"""One point's subproblem: the sensors it would buy for itself, at given prices for its links.

Let `low` and `high` be the least and the greatest chance of failure among a point's sensors. Any
chance between them is a mixture: the sensor fails with chance `high` with some probability, and
otherwise with chance `low`. A point that is told which of the two holds, as it buys each sensor,
does at least as well as one that is not. It needs to remember only how many it has bought and how
many of those were `high`. That dynamic programme is an upper bound, exact when all chances are
equal. It also prunes a depth-first search for the exact answer.

Tables hold (bought, highs) in cell `bought * width + highs`. A point stops at `depth` sensors, and
is then credited with the next link's worth for each sensor that it is still short of.
"""

from typing import NamedTuple

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.optimize.trilateration.limits import IN, OUT, Decisions
from sensorproof.optimize.trilateration.links import Indices, RankedLinks

_DEEPEST = 400
"""The most sensors that a point's programme counts."""
_DEEPEST_MIXED = 48
"""The most for which it also counts those with the highest chance of failure."""
_LEAST_MASS = 1e-4
"""Once the fewest sensors bought have a smaller chance than this, they are not followed."""


class PointTables(NamedTuple):
    """Working memory. The first five have a row for each link that is not ruled out."""

    link: Ints
    forced: Ints
    """How many of the links before it are decided in."""
    reward: Floats
    price: Floats
    high: Floats
    """The weight of `high` in the sensor's mixture."""
    to_go: Floats
    """By row and cell: the most that the informed buyer can still gain."""
    working: Floats
    """By cell: the chance that 0, 1, ..., N - 1 sensors work."""
    short: Floats
    """By cell: the chance that fewer than N work."""
    missing: Floats
    """By cell: the expected number by which they fall short of N."""
    mass: Floats
    path: Ints
    moves: Ints
    gains: Floats


@kernel
def _fill_working(
    working: Floats,
    short: Floats,
    missing: Floats,
    depth: int,
    width: int,
    low: float,
    high: float,
) -> None:
    used = working.shape[1]
    short[0], missing[0] = 1.0, used
    for bought in range(1, depth + 1):
        for highs in range(min(bought + 1, width)):
            cell = bought * width + highs
            source, down = (cell - width - 1, high) if highs else (cell - width, low)
            fewer, chance, lack = 0.0, 0.0, 0.0
            for n in range(used):
                working[cell, n] = working[source, n] * down + fewer * (1 - down)
                fewer = working[source, n]
                chance += working[cell, n]
                lack += (used - n) * working[cell, n]
            short[cell], missing[cell] = chance, lack


@kernel
def _fill_to_go(tables: PointTables, rows: int, depth: int, width: int) -> None:
    """Rows before the last, for buyers who have not stopped."""
    to_go, forced, all_short = tables.to_go, tables.forced, tables.short
    for row in range(rows - 1, -1, -1):
        first, end = forced[row] * width, min(row + 1, depth) * width
        reward, price, high = tables.reward[row], tables.price[row], tables.high[row]
        here, short, skip = to_go[row, first:end], all_short[first:], to_go[row + 1, first:]
        if_low, if_high = skip[width:], skip[width + 1 :]
        barred = np.inf if forced[row + 1] > forced[row] else 0.0
        for cell in range(end - first):
            buy = reward * short[cell] - price + (1 - high) * if_low[cell]
            buy += high * if_high[cell]
            stay = skip[cell] - barred
            here[cell] = buy if buy > stay else stay


@kernel
def _follow_policy(tables: PointTables, rows: int, depth: int, width: int, usage: Floats) -> None:
    """The chance that the informed buyer takes each link."""
    mass, to_go = tables.mass, tables.to_go
    for cell in range(len(mass)):
        mass[cell] = 0.0
    mass[0] = 1.0
    fewest, most = 0, 0
    for row in range(rows):
        high, taken = tables.high[row], 0.0
        forced = tables.forced[row + 1] > tables.forced[row]
        for bought in range(min(most, depth - 1), fewest - 1, -1):
            left = 0.0
            for cell in range(bought * width, bought * width + min(bought + 1, width)):
                if mass[cell] > 0 and (forced or to_go[row, cell] > to_go[row + 1, cell]):
                    taken += mass[cell]
                    mass[cell + width] += (1 - high) * mass[cell]
                    mass[cell + width + 1] += high * mass[cell]
                    mass[cell] = 0.0
                    most = max(most, bought + 1)
                left += mass[cell]
            if bought == fewest and left < _LEAST_MASS:
                fewest += 1
        usage[tables.link[row]] = taken


@kernel
def _search(
    tables: PointTables, rows: int, depth: int, width: int, steps: int, usage: Floats
) -> float:
    """The exact optimum, with its links marked in `usage`; NaN if it takes more than `steps`.

    A waiting move is (row, sensors bought before it, whether to buy), with (gain so far, bound).
    """
    mass, to_go, moves, gains = tables.mass, tables.to_go, tables.moves, tables.gains
    short, path, best_path = tables.short, tables.path[0], tables.path[1]
    mass[0] = 1.0
    slack = 1e-8 * abs(to_go[0, 0])
    best, best_count, waiting = -np.inf, 0, 0
    row, bought, gain, bound = 0, 0, 0.0, to_go[0, 0]
    for _ in range(steps):
        buying = False
        if bound > best + slack and row < rows and bought < depth:
            high = tables.high[row]
            needed, buy, skip = 0.0, 0.0, gain
            for cell in range(bought * width, bought * width + min(bought + 1, width)):
                after = (1 - high) * to_go[row + 1, cell + width]
                buy += mass[cell] * (after + high * to_go[row + 1, cell + width + 1])
                skip += mass[cell] * to_go[row + 1, cell]
                needed += mass[cell] * short[cell]
            richer = gain + tables.reward[row] * needed - tables.price[row]
            buy += richer
            if tables.forced[row + 1] > tables.forced[row]:
                skip = -np.inf
            buying = buy > skip
            if min(buy, skip) > best + slack:
                moves[waiting, 0], moves[waiting, 1], moves[waiting, 2] = row, bought, not buying
                gains[waiting, 0], gains[waiting, 1] = gain if buying else richer, min(buy, skip)
                waiting += 1
            gain, bound = richer if buying else gain, max(buy, skip)
        else:
            if bound > best + slack:
                best, best_count = bound, bought
                for level in range(bought):
                    best_path[level] = path[level]
            while waiting and gains[waiting - 1, 1] <= best + slack:
                waiting -= 1
            if not waiting:
                for level in range(best_count):
                    usage[best_path[level]] = 1.0
                return float(best + slack)
            waiting -= 1
            row, bought, buying = moves[waiting, 0], moves[waiting, 1], moves[waiting, 2] > 0
            gain, bound = gains[waiting, 0], gains[waiting, 1]
        if buying:
            high, carried, counts = tables.high[row], 0.0, min(bought + 1, width)
            for cell in range(bought * width, bought * width + counts):
                mass[cell + width] = (1 - high) * mass[cell] + carried
                carried = high * mass[cell]
            mass[(bought + 1) * width + counts] = carried
            path[bought] = tables.link[row]
            bought += 1
        row += 1
    return np.nan


@kernel
def _bound_points(
    points: Indices,
    start: Ints,
    site: Indices,
    worth: Floats,
    beyond: Floats,
    p_fail: Floats,
    decisions: Decisions,
    prices: Floats,
    depth: int,
    credit: float,
    effort: int,
    tables: PointTables,
    values: Floats,
    usage: Floats,
) -> None:
    link, forced, to_go, missing = tables.link, tables.forced, tables.to_go, tables.missing
    for point in points:
        # forced[0] is 0. Given a literal 0, Numba would compile every callee twice.
        rows, low, high, rest = forced[0], 1.0, 0.0, beyond[point]
        for number in range(start[point], start[point + 1]):
            usage[number] = 0.0
            decision, down = decisions[site[number]], p_fail[site[number]]
            if forced[rows] == depth:
                rest = max(rest, worth[number])
            elif decision != OUT:
                link[rows], forced[rows + 1] = number, forced[rows] + (decision == IN)
                tables.reward[rows] = (1 - down) * worth[number]
                tables.price[rows] = 0.0 if decision == IN else prices[number]
                low, high = min(low, down), max(high, down)
                rows += 1
        # At a width of 1 all count as `high` towards later sensors, which only raises the bound.
        width = depth + 1 if high > low and depth <= _DEEPEST_MIXED else 1
        low = low if width > 1 else high
        _fill_working(tables.working, tables.short, missing, depth, width, low, high)
        for cell in range(depth * width):
            to_go[rows, cell] = rest * missing[cell]
        for row in range(rows + 1):
            following = worth[link[row]] if row < rows else rest
            for cell in range(depth * width, (depth + 1) * width):
                to_go[row, cell] = credit * following * missing[cell]
            if row < rows:
                above = p_fail[site[link[row]]] - low
                tables.high[row] = above / (high - low) if width > 1 else 0.0
        _fill_to_go(tables, rows, depth, width)
        values[point] = _search(tables, rows, depth, width, effort * (rows + 1), usage)
        if np.isnan(values[point]):
            values[point] = to_go[0, 0]
            _follow_policy(tables, rows, depth, width, usage)


def _depth_needed(p_fail: float, sensors_used: int, negligible: float) -> int:
    """How many sensors make it negligibly likely that fewer than N work."""
    working = np.eye(1, sensors_used)[0]
    for depth in range(1, _DEEPEST):
        working = np.convolve(working, [p_fail, 1 - p_fail])[:sensors_used]
        if working.sum() <= negligible:
            return depth
    return _DEEPEST


class PointBounds:
    """Solves the points' subproblems. `most` is the most sensors that any design has."""

    def __init__(
        self, links: RankedLinks, p_fail: Floats, sensors_used: int, most: int, negligible: float
    ) -> None:
        self._links, self._p_fail = links, np.array(p_fail, np.float64)
        typical = float(np.mean(p_fail[links.site])) if len(links) else 0.0
        depth = _depth_needed(typical, sensors_used, negligible)
        if np.ptp(p_fail) > 0 and _depth_needed(typical, sensors_used, 1e-2) <= _DEEPEST_MIXED:
            depth = min(depth, _DEEPEST_MIXED)
        self._depth = depth = max(1, min(depth, most, links.longest + 1))
        self._credit = float(depth < most)
        rows, cells = links.longest + 1, (depth + 1) ** (1 + (depth <= _DEEPEST_MIXED)) + 2
        self._tables = PointTables(
            link=np.zeros(rows, np.int64),
            forced=np.zeros(rows, np.int64),
            reward=np.zeros(rows),
            price=np.zeros(rows),
            high=np.zeros(rows),
            to_go=np.zeros((rows, cells)),
            working=np.zeros((cells, sensors_used)),
            short=np.zeros(cells),
            missing=np.zeros(cells),
            mass=np.zeros(cells),
            path=np.zeros((2, depth), np.int64),
            moves=np.zeros((rows, 3), np.int64),
            gains=np.zeros((rows, 2)),
        )
        self._tables.working[0, 0] = 1.0

    def solve(
        self,
        points: Indices,
        decisions: Decisions,
        prices: Floats,
        effort: int,
        values: Floats,
        usage: Floats,
    ) -> None:
        """Write the points' bounds into `values`, and how much they buy each link into `usage`.

        Prices must not be negative. The exact search may take `effort` steps a link.
        """
        links = self._links
        _bound_points(
            *(points, links.start, links.site, links.worth, links.beyond, self._p_fail, decisions),
            *(prices, self._depth, self._credit, effort, self._tables, values, usage),
        )
