"""Scores every design of a tiny scenario, which is quicker than compiling a search."""

import numpy as np

from sensorproof.optimize.trilateration.limits import IN, OPEN, OUT
from sensorproof.optimize.trilateration.tree import Incumbent
from sensorproof.scenarios.trilateration.backups import need_probabilities

_MOST_WORK = 4_000_000
"""Designs times sites times points, up to which all designs are scored."""


def is_tiny(incumbent: Incumbent) -> bool:
    decisions, points = incumbent.limits.decisions, len(incumbent.scenario.points)
    designs: int = 2 ** int((decisions == OPEN).sum())
    return (designs + 100) * int((decisions != OUT).sum()) * points <= _MOST_WORK


def enumerate_designs(incumbent: Incumbent) -> None:
    scenario, limits = incumbent.scenario, incumbent.limits
    rows = np.flatnonzero(limits.decisions != OUT)
    is_open = limits.decisions[rows] == OPEN
    designs = np.ones((2 ** int(is_open.sum()), len(rows)), dtype=bool)
    designs[:, is_open] = np.arange(len(designs))[:, None] >> np.arange(is_open.sum()) & 1
    cost = designs @ limits.cost[rows]
    fitting = (designs.sum(axis=1) <= limits.count) & (cost <= limits.budget)
    designs, profit = designs[fitting], -cost[fitting]
    down = np.where(designs, scenario.sites.p_fail[rows], 1.0)
    for chunk, scores in scenario.score_chunks(rows):
        for worth in scores * (scenario.accuracy_value * scenario.points.demand[chunk, None]):
            order = np.argsort(-worth)
            ranked = down[:, order]
            used = need_probabilities(ranked, scenario.sensors_used) * (1 - ranked)
            profit += used @ worth[order]
    chosen = limits.decisions == IN
    chosen[rows] = designs[profit.argmax()]
    incumbent.offer(chosen)
    incumbent.prove(float(profit.max()))
