"""The Lagrangian dual of "a point uses only installed sensors", with exact subproblems.

Each link has a price. Points buy links for themselves, and a site is built if the prices of its
links cover its cost. For any prices, the points' and the sites' profits add up to a bound.
The bound is lowered by the volume algorithm (Barahona and Anbil 2000), with two changes: a price
moves in proportion to its size, as prices span many orders of magnitude; and the sites' side is
a proximal step, so that a site's share is what its points agree on, not 0 or 1 by turns.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Floats, kernel
from sensorproof.optimize.trilateration.limits import IN, OPEN, Decisions
from sensorproof.optimize.trilateration.links import RankedLinks
from sensorproof.optimize.trilateration.point_bound import PointBounds
from sensorproof.optimize.trilateration.tree import Incumbent

Room = tuple[int, float]
LimitPrices = tuple[float, float]
"""The multipliers of the count and of the budget."""

_EFFORT = 30
"""Steps of exact search that a point may take for each of its links."""
_BLEND = 0.2
"""The weight of the newest subgradient in the direction."""
_LEAST_WEIGHT = 1e-3
"""A price moves as if it were at least this share of its point's highest."""
_STALL = 0.05
"""The share of the gap that must close within `patience` iterations."""
_BATCH_LINKS = 100_000
"""Priced between two looks at the clock."""


@kernel
def _multiplier(excess: Floats, spread: Floats, size: Floats, room: float) -> float:
    """The least m at which shares `(excess - m * size) / spread` fit the room."""
    low, high = 0.0, 0.0
    for site in range(len(excess)):
        if size[site] > 0:
            high = max(high, excess[site] / size[site])
    multiplier = 0.0
    for _ in range(50):
        filled = 0.0
        for site in range(len(excess)):
            share = (excess[site] - multiplier * size[site]) / spread[site]
            filled += size[site] * min(max(share, 0.0), 1.0)
        if filled > room:
            low = multiplier
        else:
            high = multiplier
        if high <= low:
            break
        multiplier = (low + high) / 2
    return high


@dataclass(frozen=True, eq=False)
class DualSolution:
    """The relaxation at one set of prices."""

    bound: float
    prices: Floats
    values: Floats
    """Each point's profit."""
    usage: Floats
    surplus: Floats
    """Each site's income less its cost and the limits' multipliers; 0 where it is decided."""
    limit_prices: LimitPrices


class Dual:
    def __init__(self, links: RankedLinks, incumbent: Incumbent, negligible: float) -> None:
        scenario, limits = incumbent.scenario, incumbent.limits
        self.links, self._incumbent, self._limits = links, incumbent, limits
        most = int((limits.decisions == IN).sum()) + limits.room(limits.decisions)[0]
        self._points = PointBounds(
            links, scenario.sites.p_fail, scenario.sensors_used, most, negligible
        )
        everyone = np.arange(links.points, dtype=np.int32)
        self._batches = np.array_split(everyone, 1 + len(links) // _BATCH_LINKS)

    def first_trial(self, decisions: Decisions, prices: Floats) -> DualSolution | None:
        """The relaxation at these prices, with the best for the limits. None if time runs out."""
        room, income = self._limits.room(decisions), self.links.site_totals(prices)
        spread = np.full(len(income), 1e-9 * income.max() + 1e-100)
        limit_prices = self._build(income, spread, decisions, room, (0.0, 0.0))[1]
        return self._evaluate(decisions, prices, limit_prices, room)

    def descend(
        self,
        decisions: Decisions,
        best: DualSolution,
        iterations: int,
        patience: int,
        report: Callable[[float], None] | None = None,
    ) -> tuple[DualSolution, Floats]:
        """The best trial from this one on, and the share to which each site is built."""
        links, incumbent, room = self.links, self._incumbent, self._limits.room(decisions)
        usage, step_factor, history = best.usage.copy(), 0.5, [best.bound]
        weight, site_weight = self._weights(best.prices, decisions)
        shares = links.site_totals(weight * usage) / site_weight
        for iteration in range(1, iterations + 1):
            gap = best.bound - incumbent.cutoff
            if gap <= 0 or (
                iteration > patience and history[-patience] - best.bound < _STALL * gap
            ):
                break
            if iteration % 10 == 0:
                weight, site_weight = self._weights(best.prices, decisions)
            disagreement = float(weight @ (usage - shares[links.site]) ** 2) + 1e-100
            full_step = (best.bound - incumbent.profit) / disagreement
            # A step of 1 can already take a price to 0.
            step_factor = min(step_factor, 1 / full_step)
            step = step_factor * full_step
            income = links.site_totals(best.prices + step * weight * usage)
            shares, limit_prices = self._build(
                income, step * site_weight, decisions, room, best.limit_prices
            )
            prices = np.maximum(best.prices + step * weight * (usage - shares[links.site]), 0.0)
            if (trial := self._evaluate(decisions, prices, limit_prices, room)) is None:
                break
            usage += _BLEND * (trial.usage - usage)
            if trial.bound < best.bound:
                best, step_factor = trial, min(1.2 * step_factor, 2.0)
                if report:
                    report(best.bound)
            else:
                step_factor *= 0.9
            history.append(best.bound)
        return best, np.where(decisions == OPEN, shares, decisions)

    def probe(self, trial: DualSolution, decisions: Decisions, site: int, decision: int) -> float:
        """The bound, at the trial's prices, once an open site is decided.

        Only the points that disagree with the decision are solved again.
        """
        points, numbers = self.links.to_site(site)
        against = trial.usage[numbers] != decision
        points, numbers = points[against], numbers[against]
        changed, values, usage = decisions.copy(), trial.values.copy(), np.empty(len(self.links))
        changed[site] = decision
        self._points.solve(points, changed, trial.prices, _EFFORT, values, usage)
        after = values[points] - decision * trial.prices[numbers]
        loss = np.maximum(trial.values[points] - after, 0.0).sum()
        surplus = trial.surplus[site]
        return float(trial.bound - loss - max(surplus, 0.0) + decision * surplus)

    def _weights(self, prices: Floats, decisions: Decisions) -> tuple[Floats, Floats]:
        """How freely each link's price moves, and the sum of that for each site."""
        links = self.links
        highest = np.maximum.reduceat(np.append(prices, 0.0), links.start[:-1])
        weight = prices + _LEAST_WEIGHT * links.spread(highest) + 1e-6 * links.worth
        weight *= (decisions == OPEN)[links.site]
        return weight, links.site_totals(weight) + 1e-100

    def _build(
        self,
        income: Floats,
        spread: Floats,
        decisions: Decisions,
        room: Room,
        limit_prices: LimitPrices,
    ) -> tuple[Floats, LimitPrices]:
        """The sites' shares when each unit of share lowers a site's income by its `spread`."""
        cost, is_open = self._limits.cost, decisions == OPEN
        excess = np.where(is_open, income - cost, -1.0)
        counted, priced = room[0] < is_open.sum(), room[1] < cost @ is_open
        per_sensor, per_cost = limit_prices
        for _ in range(4 if counted and priced else 1):
            if counted:
                per_sensor = _multiplier(
                    excess - per_cost * cost, spread, is_open * 1.0, float(room[0])
                )
            if priced:
                per_cost = _multiplier(excess - per_sensor, spread, is_open * cost, room[1])
        shares = np.clip((excess - per_sensor - per_cost * cost) / spread, 0.0, 1.0)
        return shares, (per_sensor, per_cost)

    def _evaluate(
        self, decisions: Decisions, prices: Floats, limit_prices: LimitPrices, room: Room
    ) -> DualSolution | None:
        links, cost = self.links, self._limits.cost
        values, usage = np.empty(links.points), np.empty(len(links))
        for batch in self._batches:
            if self._incumbent.search.expired:
                return None
            self._points.solve(batch, decisions, prices, _EFFORT, values, usage)
        per_sensor, per_cost = limit_prices
        surplus = links.site_totals(prices) - per_sensor - (1 + per_cost) * cost
        surplus *= decisions == OPEN
        limits_worth = per_sensor * room[0] + (per_cost * room[1] if per_cost else 0.0)
        sites_profit = np.maximum(surplus, 0).sum() + limits_worth - cost @ (decisions == IN)
        return DualSolution(
            float(values.sum() + sites_profit), prices, values, usage, surplus, limit_prices
        )
