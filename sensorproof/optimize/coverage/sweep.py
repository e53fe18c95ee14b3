"""Dynamic programming across the field, for ranges that are short beside its length.

Sites are decided one after another. Partial designs that leave the same shortfalls at the points
still within reach have the same future, so only the cheapest is kept. Prices for the rows, from
the linear relaxation, bound each one's final cost: the hopeless are dropped, and where too many
remain the most promising go on, which turns the proof into a beam search. It is kept because it
proves such fields many times sooner than HiGHS does: `python -m benchmarks solvers` measures it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.optimize.covering import CoveringModel
from sensorproof.optimize.precision import ROUNDING
from sensorproof.scenarios.sites import Placement, as_placement
from sensorproof.scenarios.tolerance import TOLERANCE

_WHOLE = 720_720_000
"""Shares are whole numbers of these, so that equal shortfalls compare equal."""


@dataclass(frozen=True)
class Swept:
    placement: Placement | None
    """The cheapest found within the limit. Rounding is in its favour, so check it."""
    bound: float
    """No design within the limit costs less."""


def sweep_order(model: CoveringModel, coordinates: Floats) -> tuple[Ints, int]:
    """The sites along the best axis, and the most rows that are ever part decided."""
    entries = model.obligations.tocoo()
    height, best = entries.shape[0], []
    for axis in range(coordinates.shape[1]):
        order = np.lexsort(np.roll(coordinates.round(6), axis, axis=1).T)
        steps = np.argsort(order)[model.site[entries.col]]
        first, last = np.full(height, len(order)), np.zeros(height, dtype=np.int64)
        np.minimum.at(first, entries.row, steps)
        np.maximum.at(last, entries.row, steps)
        opened, closed = (np.bincount(ends, minlength=len(order) + 1) for ends in (first, last))
        best.append((order, int(np.cumsum(opened - closed).max())))
    return min(best, key=lambda pair: pair[1])


def sweep(
    model: CoveringModel,
    order: Ints,
    prices: Floats,
    limit: float,
    most_states: int,
    expired: Callable[[], bool],
) -> Swept:
    """Look for the cheapest cover that costs at most `limit`, whatever the count and the budget.

    `prices` has a number of at least 0 for each of the model's obligations.
    """
    matrix = model.obligations.tocsc()
    matrix.data = np.rint(matrix.data * _WHOLE)
    need = (_WHOLE * (1 - TOLERANCE) - np.diff(model.obligations.indptr)).astype(np.int32)
    prices = prices / _WHOLE
    steps = _steps(model, matrix, order, model.cost - prices @ matrix)
    available = np.zeros(len(need), dtype=np.int64)
    for step in steps:
        available[step.rows] += step.amounts.max(axis=0)
    if (available < need).any():
        return Swept(None, np.inf)
    keys = np.random.default_rng(0).integers(2**62, size=len(need))

    # A state's promise is its cost, plus its shortfalls at their prices, less all possible gains.
    owed, gains = prices @ need, sum(step.gain for step in steps)
    promise = np.array([owed - gains - ROUNDING * (owed + gains)])
    short, key = np.zeros((1, 0), dtype=np.int32), np.zeros(1, dtype=np.int64)
    rows, bound = np.zeros(0, dtype=np.int64), np.inf
    trail: list[tuple[Any, int]] = []
    for step in steps:
        if expired() or not len(promise):
            return Swept(None, min(bound, promise.min(initial=np.inf)))
        new = np.setdiff1d(step.rows, rows)
        short = np.hstack([short, np.broadcast_to(need[new], (len(short), len(new)))])
        rows = np.concatenate([rows, new])
        touched = np.argmax(rows == step.rows[:, None], axis=1)
        available[step.rows] -= step.amounts.max(axis=0)

        before = short[:, touched]
        given = np.minimum(before, step.amounts[:, None, :])
        promise = (promise + step.gain + step.costs[:, None] - given @ prices[step.rows]).ravel()
        key = (key + given @ keys[step.rows]).ravel()
        after = (before - given).reshape(-1, len(touched))
        kept = np.flatnonzero((promise <= limit) & (after <= available[step.rows]).all(axis=1))
        kept = kept[np.lexsort((promise[kept], key[kept]))]
        parents = len(short)
        short = short[kept % parents]
        short[:, touched] = after[kept]

        distinct = np.ones(len(kept), dtype=np.bool_)
        twins = 1 + np.flatnonzero(np.diff(key[kept]) == 0)
        distinct[twins] = (short[twins] != short[twins - 1]).any(axis=1)
        chosen = np.flatnonzero(distinct)
        if len(chosen) > most_states:
            chosen = chosen[np.argpartition(promise[kept[chosen]], most_states)]
            bound = min(bound, promise[kept[chosen[most_states]]])
            chosen = chosen[:most_states]
        kept, still_open = kept[chosen], available[rows] > 0
        short, rows = short[chosen][:, still_open], rows[still_open]
        promise, key = promise[kept], key[kept]
        trail.append((kept.astype(np.int32), parents))

    if not len(promise):
        return Swept(None, bound)
    state, columns = int(promise.argmin()), []
    for step, (kept, parents) in zip(steps[::-1], trail[::-1], strict=True):
        option, state = divmod(int(kept[state]), parents)
        if option:
            columns.append(step.columns[option - 1])
    return Swept(as_placement(columns), min(bound, promise.min()))


@dataclass(frozen=True, eq=False)
class _Step:
    """One site. Option 0 leaves it empty; the others are its `columns`."""

    columns: Ints
    rows: Ints
    amounts: Any
    """Options by rows."""
    costs: Floats
    gain: float
    """The most by which an option's supply, at the rows' prices, exceeds its cost."""


def _steps(model: CoveringModel, matrix: Any, order: Ints, reduced: Floats) -> list[_Step]:
    steps, by_site = [], model.by_site
    for site in order:
        columns = by_site.indices[by_site.indptr[site] : by_site.indptr[site + 1]]
        block = matrix[:, columns].toarray()
        if len(rows := np.flatnonzero(block.any(axis=1))):
            amounts = np.vstack([np.zeros(len(rows)), block[rows].T]).astype(np.int32)
            costs = np.append(0.0, model.cost[columns])
            steps.append(_Step(columns, rows, amounts, costs, max(0.0, -reduced[columns].min())))
    return steps
