"""The compiled steps of the row-weighting search. `local_search` explains the method."""

from typing import Any

import numpy as np

from sensorproof.core.arrays import Ints, kernel, kernel_part
from sensorproof.optimize.covering.arrays import SearchArrays
from sensorproof.scenarios.tolerance import TOLERANCE

_ENOUGH = 1 - 0.99 * TOLERANCE  # a hair stricter than the checker, for rounding in running sums
_FOR_ANY_SHORTFALL = 0.25  # so that a row that is nearly met still pulls
_TIE = 1e-7
"""Scores within this tie, and the column that has gone longer unchanged wins."""
_STALE_KEYS = 0.05
"""The drift in the resources' pull at which every key of the heap is made anew."""


@kernel_part
def _shortfall(supply: float) -> float:
    return 0.0 if supply >= _ENOUGH else 1.0 + _FOR_ANY_SHORTFALL - supply


@kernel_part
def _draw(state: Any, below: int | np.int64) -> Any:
    """Knuth's 64-bit linear congruential generator."""
    state.random = state.random * 6364136223846793005 + 1442695040888963407
    return (((state.random >> 33) & 0x7FFFFFFF) * below) >> 31


@kernel_part
def _burden(state: Any, column: Any) -> Any:
    pull = state.pull
    return 1e-9 + column.cost * pull[0] + column.price * pull[1] + pull[2]


@kernel_part
def _overdrawn(state: Any, reserve: float) -> int:
    """The resource with no room for `reserve` more of the smallest columns, or -1."""
    found = -1
    for resource in range(3):
        wanted = state.used[resource] + reserve * state.smallest[resource]
        if wanted > state.limit[resource]:
            found = resource
    return found


@kernel_part
def _before(key: float, changed: int, other: Any) -> Any:
    return key < other.key or (key == other.key and changed < other.changed)


@kernel_part
def _sift(columns: Any, heap: Any, state: Any, index: int) -> None:
    """Give a chosen column its key, and move it from its place in the heap to the right one."""
    column = columns[index]
    key, changed = np.rint(column.loss / (_burden(state, column) * _TIE)), column.changed
    place, rising = column.place, True
    while True:
        other = (place - 1) >> 1
        rising = rising and place > 0 and _before(key, changed, heap[other])
        if not rising:
            other = 2 * place + 1
            if other + 1 < state.chosen:
                other += _before(heap[other + 1].key, heap[other + 1].changed, heap[other])
            if other >= state.chosen or _before(key, changed - 1, heap[other]):
                break
        heap[place] = heap[other]
        columns[heap[place].index].place, place = place, other
    column.place = place
    heap[place].key, heap[place].changed, heap[place].index = key, changed, index


@kernel_part
def _flip(walk: SearchArrays, state: Any, index: int) -> None:
    """Drop a chosen column, or add one on a free site."""
    rows, columns, _, by_column, held, short, chosen, holder = walk
    column = columns[index]
    adding = holder[column.site] != index
    sign = 1.0 if adding else -1.0
    own_loss, work = 0.0, 20
    for position in range(column.first, column.end):
        entry = by_column[position]
        row = rows[entry.index]
        before = row.supply
        row.supply = after = before + sign * entry.share
        relief = _shortfall(before) - _shortfall(after)
        slot = end = row.first + row.held
        work += 2 + row.held
        critical = min(before, after) < 1.0 + _ENOUGH  # beyond that, no one column is needed
        if critical or not adding:
            for place in range(row.first, end):
                other, share = held[place].index, held[place].share
                if other == index:
                    slot = place
                elif critical:
                    change = _shortfall(after - share) - _shortfall(before - share) + relief
                    if change:
                        columns[other].loss += row.weight * change
                        _sift(columns, chosen, state, other)
        if adding:
            held[slot].index, held[slot].share = index, entry.share
            own_loss += row.weight * relief
            row.held += 1
        else:
            held[slot].index, held[slot].share = held[end - 1].index, held[end - 1].share
            row.held -= 1
        if before < _ENOUGH <= after:
            state.short -= 1
            short[row.place] = moved = short[state.short]
            rows[moved].place = row.place
        elif after < _ENOUGH <= before:
            short[state.short], row.place = entry.index, state.short
            state.short += 1
    holder[column.site] = index if adding else -1
    column.loss, column.changed = own_loss, state.step
    # The newcomer starts at the heap's end. A leaver's place goes to the column from there.
    mover = index if adding else chosen[state.chosen - 1].index
    columns[mover].place = state.chosen if adding else column.place
    state.chosen += 1 if adding else -1
    if adding or mover != index:
        _sift(columns, chosen, state, mover)
    state.used[0] += sign * column.cost
    state.used[1] += sign * column.price
    state.used[2] += sign
    state.work += work


@kernel_part
def _least_missed(heap: Any, state: Any) -> Any:
    """The chosen column that loses least for its burden; the newest only if it is alone."""
    if heap[0].index != state.newest or state.chosen == 1:
        return heap[0].index
    second = state.chosen > 2 and _before(heap[2].key, heap[2].changed, heap[1])
    return heap[2 if second else 1].index


@kernel_part
def _gain(rows: Any, by_column: Any, column: Any) -> Any:
    """The weighted shortfall that a column would make up."""
    total = 0.0
    for position in range(column.first, column.end):
        row = rows[by_column[position].index]
        supply = row.supply - row.freed
        relief = _shortfall(supply) - _shortfall(supply + by_column[position].share)
        total += row.weight * relief
    return total


@kernel_part
def _best_for(walk: SearchArrays, state: Any, wanted: Any, full: bool) -> Any:
    """The column to add for a short row, or -1. Of those on occupied sites, one is tried."""
    rows, columns, by_row, by_column, _, short, _, holder = walk
    # Tally the gains over the short rows, unless it is less work to go column by column.
    across, down = 0, 0
    for position in range(wanted.first, wanted.end):
        column = columns[by_row[position].index]
        column.gain = 0.0
        down += column.end - column.first
    for place in range(state.short):
        across += rows[short[place]].end - rows[short[place]].first
    state.work += min(across, down) + state.short + 3 * (wanted.end - wanted.first)
    for place in range(state.short if across <= down else 0):
        row = rows[short[place]]
        supply, weight = row.supply, row.weight
        for position in range(row.first, row.end):
            relief = _shortfall(supply) - _shortfall(supply + by_row[position].share)
            columns[by_row[position].index].gain += weight * relief

    recent = state.step - 1 - _draw(state, np.int64(3))
    best, best_score, best_changed = -1, -np.inf, 0
    exchange, seen = -1, np.int64(0)
    for position in range(wanted.first, wanted.end):
        index = by_row[position].index
        column = columns[index]
        if holder[column.site] < 0:
            gain = column.gain if across <= down else _gain(rows, by_column, column)
            score = -1.0 if column.changed >= recent else gain / _burden(state, column)
            older = score >= best_score - _TIE and column.changed < best_changed
            if score > best_score + _TIE or older:
                best, best_score, best_changed = index, score, column.changed
        elif holder[column.site] != index:
            seen += 1
            if _draw(state, seen) == 0:
                exchange = index
    if exchange < 0 or best < 0:
        return max(best, exchange)
    new = columns[exchange]
    if not full or new.changed >= recent:
        return best
    old = columns[holder[new.site]]
    for position in range(old.first, old.end):
        rows[by_column[position].index].freed = by_column[position].share
    gain = _gain(rows, by_column, new) - old.loss
    for position in range(old.first, old.end):
        rows[by_column[position].index].freed = 0.0
    state.work += 3 * (old.end - old.first)
    # An exchange must beat the best new sensor's return on whatever it adds to the burden.
    dearer = max(_burden(state, new) - _burden(state, old), 0.0)
    return exchange if gain > max(best_score, 0.0) * dearer + _TIE else best


@kernel_part
def _raise_weights(walk: SearchArrays, state: Any) -> Any:
    """Make every short row heavier, and return their value."""
    rows, columns, _, _, held, short, chosen, _ = walk
    missed = 0.0
    for index in range(state.short):
        row = rows[short[index]]
        missed += row.value
        row.weight += 1.0
        for place in range(row.first, row.first + row.held):
            more = _shortfall(row.supply - held[place].share) - _shortfall(row.supply)
            columns[held[place].index].loss += more
            _sift(columns, chosen, state, held[place].index)
    return missed


@kernel_part
def _shift_pull(columns: Any, heap: Any, state: Any, binding: int) -> None:
    """Make the resource that binds count for a little more in a column's burden."""
    for resource in range(3):
        change = 0.01 * ((resource == binding) - state.pull[resource] / state.rate[resource])
        state.pull[resource] += change * state.rate[resource]
        state.drift += abs(change)
    if state.drift > _STALE_KEYS:
        count, state.drift = state.chosen, 0.0
        for place in range(count):
            state.chosen = place + 1
            _sift(columns, heap, state, heap[place].index)
        state.work += 4 * count


@kernel
def advance(
    walk: SearchArrays, states: Any, additions: Ints, last_step: int, most_work: int
) -> bool:
    """Step until all rows are met within the limits (True), or the steps or the work are spent.

    It first adds `additions`, which must be on free sites.
    """
    rows, columns, _, _, _, short, chosen, holder = walk
    state = states[0]
    for place in range(len(additions)):
        _flip(walk, state, additions[place])
    while True:
        over = _overdrawn(state, 0.0)
        if state.chosen and over >= 0:
            state.binding = over
            _flip(walk, state, _least_missed(chosen, state))
            continue
        if not state.short or state.step >= last_step or state.work >= most_work:
            return bool(state.short == 0)
        state.step += 1
        state.work += 50
        no_room = _overdrawn(state, 1.0)
        full, state.binding = max(state.binding, no_room), -1
        # Weights stay level while the first cover is built, unless that goes round in circles.
        if full >= 0 or state.step > 2 * len(holder):
            missed = _raise_weights(walk, state)
            if missed < state.missed:
                state.missed, state.keeps = missed, state.keeps + 1
                for place in range(state.chosen):
                    columns[chosen[place].index].kept = state.keeps
        if full >= 0:
            _shift_pull(columns, chosen, state, full)
        if state.chosen and no_room >= 0:
            _flip(walk, state, _least_missed(chosen, state))
        new = _best_for(walk, state, rows[short[_draw(state, state.short)]], full >= 0)
        if new >= 0:
            old = holder[columns[new].site]
            if old >= 0:
                _flip(walk, state, old)
            _flip(walk, state, new)
            state.newest = new
