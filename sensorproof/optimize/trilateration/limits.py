"""A scenario's constraints, as the searches use them.

The searches maximise *profit*, valued accuracy less cost: the objective with its sign turned.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Bools, Floats
from sensorproof.scenarios.trilateration import Trilateration

Decisions = NDArray[np.int8]
"""For each site: OUT, IN or OPEN."""

OUT, IN, OPEN = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Limits:
    cost: Floats
    count: int
    budget: float
    decisions: Decisions
    """What the required and forbidden sites settle."""

    @classmethod
    def of(cls, scenario: Trilateration) -> "Limits":
        constraints, sites = scenario.constraints, scenario.sites
        decisions = np.where(sites.p_fail < 1, OPEN, OUT).astype(np.int8)
        decisions[list(constraints.forbidden)] = OUT
        decisions[list(constraints.required)] = IN
        count = len(sites) if constraints.max_sensors is None else constraints.max_sensors
        budget = constraints.spending_limit
        whole = (sites.cost == np.round(sites.cost)).all() and 0 < sites.cost.max() < 1e15
        if whole and budget < np.inf:
            step = math.gcd(*map(int, sites.cost))
            budget = step * (budget // step)
        return cls(sites.cost, min(count, len(sites)), float(budget), decisions)

    def fits(self, chosen: Bools) -> bool:
        return bool(np.count_nonzero(chosen) <= self.count and self.cost @ chosen <= self.budget)

    def room(self, decisions: Decisions) -> tuple[int, float]:
        """How many open sites can still be taken, and the money left for them."""
        taken = decisions == IN
        count, money = self.count - int(taken.sum()), self.budget - float(self.cost @ taken)
        cheapest_first = np.cumsum(np.sort(self.cost[decisions == OPEN]))
        return min(count, int(np.searchsorted(cheapest_first, money, side="right"))), money

    def settled(self, decisions: Decisions) -> Decisions | None:
        """With the sites that no longer fit ruled out. None if those taken already do not fit."""
        count, money = self.room(decisions)
        if count < 0 or money < 0:
            return None
        result = decisions.copy()
        result[(decisions == OPEN) & ((self.cost > money) | (count == 0))] = OUT
        return result

    def best_purchase(self, gains: Floats, decisions: Decisions) -> tuple[float, Floats]:
        """A bound on the summed gains of open sites that fit, and the shares that reach it.

        It is the lower of two relaxations: the count alone, and the budget alone in fractions.
        """
        count, money = self.room(decisions)
        wanted = np.flatnonzero((decisions == OPEN) & (gains > 0))
        shares = np.zeros(len(gains))
        shares[wanted[np.argsort(-gains[wanted], kind="stable")[:count]]] = 1
        if self.cost @ shares > money:
            cost = np.maximum(self.cost[wanted], 1e-100)
            order = np.argsort(-gains[wanted] / cost, kind="stable")
            left = money - (np.cumsum(cost[order]) - cost[order])
            bought = np.zeros(len(gains))
            bought[wanted[order]] = np.clip(left / cost[order], 0, 1)
            bought[wanted[self.cost[wanted] == 0]] = 1
            shares = min(shares, bought, key=lambda option: float(gains @ option))
        return float(gains @ shares), shares
