"""The exact chance that independently failing sensors still meet a point's requirement."""

import math
from typing import Any

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.scenarios.tolerance import TOLERANCE, meets
from sensorproof.scenarios.voting import chances_of_votes

_MOST_SUMS = 2**16
"""Distinct totals that half of one point's sensors may have."""
_MOST_SUMS_IN_ALL = 10_000_000
_MOST_SPARE_SENSORS = 18
_MOST_VOTES = 64


def chances_met(supply: Any, p_fail: Floats, required: Floats) -> Floats | None:
    """For each row of a CSR array of points by sensors. None if there are too many cases to list.

    Each half of a point's sensors lists its totals, and the two lists are joined by a search.
    """
    if (supply.data == 1).all() and required.max() <= _MOST_VOTES:
        working = supply.copy()
        working.data = 1 - p_fail[supply.indices]
        return chances_of_votes(working, np.ceil(required * (1 - TOLERANCE)).astype(np.int64))
    need = required * (1 - TOLERANCE) - supply @ (p_fail == 0)
    unsure = np.flatnonzero((p_fail > 0) & (p_fail < 1))
    supply, p_fail = supply[:, unsure], p_fail[unsure]
    chances = (need <= 0).astype(np.float64)
    work = 0
    for point in np.flatnonzero((need > 0) & (supply.sum(axis=1) >= need)):
        span = slice(supply.indptr[point], supply.indptr[point + 1])
        order = np.argsort(-supply.data[span], kind="stable")
        amounts, risks = supply.data[span][order], p_fail[supply.indices[span]][order]
        half = len(order) // 2
        strong = _totals(amounts[:half], risks[:half], need[point], amounts.sum())
        weak = _totals(amounts[half:], risks[half:], need[point], amounts.sum())
        if strong is None or weak is None:
            return None
        if (work := work + len(strong[0]) + len(weak[0])) > _MOST_SUMS_IN_ALL:
            return None
        at_least = np.append(np.cumsum(weak[1][::-1])[::-1], 0.0)
        enough = np.searchsorted(weak[0], need[point] - strong[0])
        chances[point] = min(1.0, math.fsum(strong[1] * at_least[enough]))
    return np.asarray(chances)


def chance_all_met(supply: Any, p_fail: Floats, required: Floats) -> float | None:
    """That every point is met at once. None if too many sensors could each be spared."""
    possible = supply @ (p_fail < 1)
    if not meets(possible, required).all():
        return 0.0
    entries = supply.tocoo()
    fatal = ~meets(possible[entries.row] - entries.data, required[entries.row])
    kept = (np.isin(np.arange(len(p_fail)), entries.col[fatal]) & (p_fail < 1)) | (p_fail == 0)
    sure = supply @ kept
    short = np.flatnonzero(~meets(sure, required))
    supply = supply[short]
    spare = np.flatnonzero(~kept & (p_fail < 1) & (supply.sum(axis=0) > 0))
    if len(spare) > _MOST_SPARE_SENSORS or len(short) << len(spare) > _MOST_SUMS_IN_ALL:
        return None
    works = (np.arange(2 ** len(spare))[:, None] >> np.arange(len(spare))) & 1
    met = meets(sure[short] + works @ supply[:, spare].T.toarray(), required[short]).all(axis=1)
    chances = np.where(works[met], 1 - p_fail[spare], p_fail[spare]).prod(axis=1)
    return float(np.prod(1 - p_fail[kept]) * min(1.0, math.fsum(chances)))


def _totals(
    amounts: Floats, risks: Floats, need: float, available: float
) -> tuple[Floats, Floats] | None:
    """Ascending totals, capped at the need, and their chances. Hopeless ones are left out."""
    totals, chances = np.zeros(1), np.ones(1)
    for amount, risk in zip(amounts, risks, strict=True):
        available -= amount
        hopeful = totals + available >= need * (1 - 1e-12)
        chances = np.concatenate([chances[hopeful] * risk, chances * (1 - risk)])
        totals = np.concatenate([totals[hopeful], np.minimum(totals + amount, need)])
        if len(totals) > 256:
            totals, chances = _merged(totals, chances)
        if len(totals) > _MOST_SUMS:
            return None
    return _merged(totals, chances)


def _merged(totals: Floats, chances: Floats) -> tuple[Floats, Floats]:
    distinct, position = np.unique(totals, return_inverse=True)
    return distinct, np.bincount(position, chances).astype(np.float64)
