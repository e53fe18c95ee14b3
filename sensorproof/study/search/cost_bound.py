"""A cost below which no design meets a requirement, where its metric has an exact model."""

import math
from collections.abc import Sequence

import numpy as np

from sensorproof.core.errors import InfeasibleError
from sensorproof.optimize.method import Search
from sensorproof.scenarios.sites import Placement
from sensorproof.study.search.conditions import Condition
from sensorproof.study.search.method import SearchContext, within

_STEPS = 8
_ROUNDING = 1e-7


def least_cost(
    context: SearchContext, conditions: Sequence[Condition], enough: float, clock: Search
) -> tuple[float, list[Placement]]:
    """By bisection on a budget, below a cost that is known to be `enough`. Also the placements
    that the bounding came upon."""
    unit, found = _common_unit(context), []
    low, high = context.choices.total(context.choices.least), enough
    for _ in range(_STEPS):
        if high - low < (unit or 1e-3 * enough) / 2 or clock.expired:
            break
        budget = (low + high - unit) / 2
        budget = unit * math.floor(budget / unit + 1e-9) if unit else budget
        ruled_out = False
        for condition in conditions:
            model = condition.proxy.exact_model or condition.proxy.predictor
            seconds = Search(clock.remaining / 3 / len(conditions), context.random)
            try:
                bound = model.bound(within(context.scenario, budget), seconds)
            except InfeasibleError:
                ruled_out = True
                break
            found += context.usable(bound.placement if bound else None)
            slack = _ROUNDING * max(abs(condition.nominal), 1.0)
            ruled_out |= bound is not None and bound.loss > condition.nominal + slack
        low, high = (budget + unit, high) if ruled_out else (low, budget)
    return min(low, enough), found


def _common_unit(context: SearchContext) -> float:
    """A cost of which every design's is a multiple, or 0."""
    costs = np.unique(context.choices.costs)
    for scale in (1, 100):
        whole = np.round(costs * scale)
        if whole.max(initial=0) < 2**50 and np.allclose(whole, costs * scale, rtol=1e-12, atol=0):
            return int(np.gcd.reduce(whole.astype(np.int64))) / scale
    return float(costs[0]) if len(costs) == 1 else 0.0
