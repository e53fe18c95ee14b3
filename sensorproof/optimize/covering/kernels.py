"""The compiled steps of the row-weighting search. `local_search` explains the method."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar, cast

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.scenarios.tolerance import TOLERANCE

Indices = NDArray[np.int32]
_Function = TypeVar("_Function", bound=Callable[..., object])

_ENOUGH = 1 - 0.99 * TOLERANCE  # a hair stricter than the checker, for rounding in running sums
_FOR_ANY_SHORTFALL = 0.25  # so that a row that is nearly met still pulls

CHOSEN, SHORT, STEP, WORK, LAST_ADDED, RANDOM, KEPT, BINDING = range(8)
"""Places in `Walk.counters`."""


class Walk(NamedTuple):
    """The model by rows and by columns, and where the search stands."""

    row_start: Ints
    row_column: Indices
    row_share: Floats
    column_start: Ints
    column_row: Indices
    column_share: Floats
    site: Ints
    load: Floats
    """Shape (columns, 3): what each uses of the cost, the budget and the count."""
    limit: Floats
    used: Floats
    pull: Floats
    """What a unit of each of the three weighs when columns are compared."""
    supply: Floats
    weight: Floats
    value: Floats
    held: Indices
    """From `row_start`, `held_count` positions in `column_row`: the row's chosen columns."""
    held_column: Indices
    held_count: Ints
    short: Ints
    short_place: Ints
    chosen: Ints
    holder: Ints
    """The chosen column of each site, or -1."""
    loss: Floats
    """For a chosen column, the weighted shortfall that dropping it would add."""
    changed: Ints
    """The step at which each column last came or went."""
    gain: Floats
    scratch: Floats
    counters: Ints
    kept: Ints
    """The placement within the limits that has missed the least value, which is `missed[0]`."""
    missed: Floats


def _part(function: _Function) -> _Function:
    """Compiled only into `advance`, and without reference counts: that takes far less time."""
    return cast(_Function, register_jitable(_nrt=False, error_model="numpy")(function))


@_part
def _shortfall(supply: float) -> float:
    return 0.0 if supply >= _ENOUGH else 1.0 + _FOR_ANY_SHORTFALL - supply


@_part
def _draw(counters: Ints, below: int) -> int:
    """Knuth's 64-bit linear congruential generator."""
    counters[RANDOM] = counters[RANDOM] * 6364136223846793005 + 1442695040888963407
    return int((((counters[RANDOM] >> 33) & 0x7FFFFFFF) * below) >> 31)


@_part
def _flip(walk: Walk, column: int) -> None:
    """Drop a chosen column, or add one on a free site."""
    counters, held, held_column, loss = walk.counters, walk.held, walk.held_column, walk.loss
    shares, supply, held_count = walk.column_share, walk.supply, walk.held_count
    adding = walk.holder[walk.site[column]] != column
    sign = 1.0 if adding else -1.0
    own_loss, work = 0.0, 0
    for entry in range(walk.column_start[column], walk.column_start[column + 1]):
        row = walk.column_row[entry]
        before, weight, first = supply[row], walk.weight[row], walk.row_start[row]
        after = before + sign * shares[entry]
        supply[row] = after
        end = first + held_count[row]
        work += 2 + held_count[row]
        if not adding:
            place = first
            while held[place] != entry:
                place += 1
            end -= 1
            held[place], held_column[place] = held[end], held_column[end]
        relief = _shortfall(before) - _shortfall(after)
        if min(before, after) < 1.0 + _ENOUGH:  # beyond that, no one column is needed
            for place in range(first, end):
                share = shares[held[place]]
                change = _shortfall(after - share) - _shortfall(before - share) + relief
                loss[held_column[place]] += weight * change
        if adding:
            held[end], held_column[end] = entry, column
            end += 1
            own_loss += weight * relief
        held_count[row] = end - first
        if before < _ENOUGH <= after:
            counters[SHORT] -= 1
            moved = walk.short[counters[SHORT]]
            walk.short[walk.short_place[row]] = moved
            walk.short_place[moved] = walk.short_place[row]
        elif after < _ENOUGH <= before:
            walk.short[counters[SHORT]] = row
            walk.short_place[row] = counters[SHORT]
            counters[SHORT] += 1
    loss[column] = own_loss
    if adding:
        walk.chosen[counters[CHOSEN]] = column
        counters[CHOSEN] += 1
    else:
        place = 0
        while walk.chosen[place] != column:
            place += 1
        counters[CHOSEN] -= 1
        walk.chosen[place] = walk.chosen[counters[CHOSEN]]
    walk.holder[walk.site[column]] = column if adding else -1
    for resource in range(3):
        walk.used[resource] += sign * walk.load[column, resource]
    walk.changed[column] = counters[STEP]
    counters[WORK] += work + 20


@_part
def _burden(load: Floats, pull: Floats, column: int) -> float:
    return float(1e-9 + load[column, 0] * pull[0] + load[column, 1] * pull[1] + pull[2])


@_part
def _least_missed(walk: Walk) -> int:
    """The chosen column that loses least for its burden; the newest only if it is alone."""
    best, best_score = walk.chosen[0], np.inf
    for place in range(walk.counters[CHOSEN]):
        column = walk.chosen[place]
        score = walk.loss[column] / _burden(walk.load, walk.pull, column)
        older = score <= best_score + 1e-7 and walk.changed[column] < walk.changed[best]
        if (score < best_score - 1e-7 or older) and column != walk.counters[LAST_ADDED]:
            best, best_score = column, score
    walk.counters[WORK] += walk.counters[CHOSEN]
    return int(best)


@_part
def _tally_gains(walk: Walk, row: int) -> None:
    """Set `gain` for the columns of a row, from the short rows or by column: whichever is less."""
    gain, starts, columns = walk.gain, walk.row_start, walk.row_column
    by_columns, by_rows = 0, 0
    for entry in range(starts[row], starts[row + 1]):
        gain[columns[entry]] = 0.0
        by_columns += walk.column_start[columns[entry] + 1] - walk.column_start[columns[entry]]
    for place in range(walk.counters[SHORT]):
        by_rows += starts[walk.short[place] + 1] - starts[walk.short[place]]
    walk.counters[WORK] += min(by_columns, by_rows) + walk.counters[SHORT]
    if by_rows <= by_columns:
        for place in range(walk.counters[SHORT]):
            other = walk.short[place]
            supply, weight = walk.supply[other], walk.weight[other]
            for entry in range(starts[other], starts[other + 1]):
                relief = _shortfall(supply) - _shortfall(supply + walk.row_share[entry])
                gain[columns[entry]] += weight * relief
        return
    for column in columns[starts[row] : starts[row + 1]]:
        for entry in range(walk.column_start[column], walk.column_start[column + 1]):
            supply = walk.supply[walk.column_row[entry]]
            relief = _shortfall(supply) - _shortfall(supply + walk.column_share[entry])
            gain[column] += walk.weight[walk.column_row[entry]] * relief


@_part
def _exchange_gain(walk: Walk, new: int, old: int) -> float:
    """The weighted shortfall made up by changing a site's column."""
    starts, rows, shares, freed = (
        walk.column_start,
        walk.column_row,
        walk.column_share,
        walk.scratch,
    )
    for entry in range(starts[old], starts[old + 1]):
        freed[rows[entry]] = shares[entry]
    total = -walk.loss[old]
    for entry in range(starts[new], starts[new + 1]):
        supply = walk.supply[rows[entry]] - freed[rows[entry]]
        total += walk.weight[rows[entry]] * (
            _shortfall(supply) - _shortfall(supply + shares[entry])
        )
    for entry in range(starts[old], starts[old + 1]):
        freed[rows[entry]] = 0.0
    walk.counters[WORK] += starts[new + 1] - starts[new] + starts[old + 1] - starts[old]
    return float(total)


@_part
def _best_for(walk: Walk, row: int, full: bool) -> int:
    """The column to add for a short row, or -1. Of those on occupied sites, one is tried."""
    _tally_gains(walk, row)
    recent = walk.counters[STEP] - 1 - _draw(walk.counters, 3)
    best, best_score, exchange, seen = -1, -np.inf, -1, 0
    for entry in range(walk.row_start[row], walk.row_start[row + 1]):
        column = np.int64(walk.row_column[entry])
        holder = walk.holder[walk.site[column]]
        if holder < 0:
            score = walk.gain[column] / _burden(walk.load, walk.pull, column)
            if walk.changed[column] >= recent:
                score = -1.0  # taboo, unless there is nothing else
            older = score >= best_score - 1e-7 and walk.changed[column] < walk.changed[best]
            if score > best_score + 1e-7 or older:
                best, best_score = int(column), score
        elif holder != column:
            seen += 1
            if _draw(walk.counters, seen) == 0:
                exchange = int(column)
    if exchange < 0 or best < 0:
        return max(best, exchange)
    if not full or walk.changed[exchange] >= recent:
        return best
    old = walk.holder[walk.site[exchange]]
    dearer = _burden(walk.load, walk.pull, exchange) - _burden(walk.load, walk.pull, old)
    # An exchange must beat the best new sensor's return on whatever it adds to the burden.
    if _exchange_gain(walk, exchange, old) > max(best_score, 0.0) * max(dearer, 0.0) + 1e-7:
        return exchange
    return best


@_part
def _raise_weights(walk: Walk) -> None:
    """Make every short row heavier, and keep the placement if it misses less than any before."""
    missed = 0.0
    for index in range(walk.counters[SHORT]):
        row = walk.short[index]
        missed += walk.value[row]
        walk.weight[row] += 1.0
        supply, first = walk.supply[row], walk.row_start[row]
        for place in range(first, first + walk.held_count[row]):
            without = supply - walk.column_share[walk.held[place]]
            walk.loss[walk.held_column[place]] += _shortfall(without) - _shortfall(supply)
    if missed < walk.missed[0]:
        walk.missed[0] = missed
        walk.counters[KEPT] = walk.counters[CHOSEN]
        for place in range(walk.counters[CHOSEN]):
            walk.kept[place] = walk.chosen[place]


@_part
def _overdrawn(used: Floats, limit: Floats, reserve: Floats) -> int:
    """The resource that has less than its reserve left, or -1."""
    for resource in range(2, -1, -1):
        if used[resource] + reserve[resource] > limit[resource]:
            return resource
    return -1


@_part
def _steps(
    walk: Walk, additions: Ints, smallest: Floats, rates: Floats, last_step: int, most_work: int
) -> bool:
    counters, nothing = walk.counters, walk.scratch[-3:]
    for index in range(len(additions)):
        _flip(walk, additions[index])
    while True:
        while counters[CHOSEN] and _overdrawn(walk.used, walk.limit, nothing) >= 0:
            counters[BINDING] = _overdrawn(walk.used, walk.limit, nothing)
            _flip(walk, _least_missed(walk))
        if not counters[SHORT]:
            return True
        if counters[STEP] >= last_step or counters[WORK] >= most_work:
            return False
        full = max(counters[BINDING], _overdrawn(walk.used, walk.limit, smallest))
        counters[BINDING] = -1
        counters[STEP] += 1
        counters[WORK] += 50
        if full >= 0 or counters[STEP] > 2 * len(walk.holder):
            _raise_weights(walk)
        if full >= 0:
            for resource in range(3):
                aim = rates[resource] if resource == full else 0.0
                walk.pull[resource] += 0.01 * (aim - walk.pull[resource])
        if counters[CHOSEN] and _overdrawn(walk.used, walk.limit, smallest) >= 0:
            _flip(walk, _least_missed(walk))
        column = _best_for(walk, walk.short[_draw(counters, counters[SHORT])], full >= 0)
        if column >= 0:
            if walk.holder[walk.site[column]] >= 0:
                _flip(walk, walk.holder[walk.site[column]])
            _flip(walk, column)
            counters[LAST_ADDED] = column


@kernel
def advance(
    walk: Walk, additions: Ints, smallest: Floats, rates: Floats, last_step: int, most_work: int
) -> bool:
    """Step until all rows are met within the limits (True), or the steps or the work are spent.

    It first adds `additions`, which must be on free sites. `smallest` is the least load of any
    column, and `rates` the pull of a resource that binds.
    """
    return _steps(walk, additions, smallest, rates, last_step, most_work)
