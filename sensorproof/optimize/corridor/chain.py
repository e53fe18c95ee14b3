"""A corridor reduced to what the searches need: usable nodes, and the limits that can bind."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.scenarios.corridor.expectation import link_probabilities
from sensorproof.scenarios.corridor.scenario import Corridor
from sensorproof.scenarios.sites import Placement, as_placement

Picks = tuple[int, ...]
"""The nodes of a chain that hold a detector, ascending."""


@dataclass(frozen=True, eq=False)
class Chain:
    """Node 0 is the start and the last node is the end. Every array has an entry for each node."""

    sites: Ints
    errors: Floats
    distances: Floats
    p_fail: Floats
    cost: Floats
    required: Bools
    fewest: int
    most: int
    budget: float
    """Infinite where the count alone keeps every design within it."""

    @classmethod
    def of(cls, corridor: Corridor) -> "Chain":
        limits, sites = corridor.constraints, corridor.allowed
        cost, required = corridor.sites.cost[sites], np.isin(sites, limits.required)
        budget, fixed = limits.spending_limit, int(required.sum())
        optional = np.sort(cost[~required])
        spare = budget - cost[required].sum()
        most = fixed + int(np.sum(np.cumsum(optional) <= spare))
        if limits.max_sensors is not None:
            most = min(most, limits.max_sensors)
        if optional[::-1][: most - fixed].sum() <= spare:
            budget = np.inf
        nodes = corridor.nodes(tuple(sites))
        return cls(
            sites=nodes - 1,
            errors=corridor.link_errors[np.ix_(nodes, nodes)],
            distances=corridor.distances[nodes],
            p_fail=np.pad(corridor.sites.p_fail[sites], 1),
            cost=np.pad(cost, 1),
            required=np.pad(required, 1),
            fewest=limits.min_sensors,
            most=most,
            budget=budget,
        )

    @property
    def end(self) -> int:
        return len(self.sites) - 1

    @cached_property
    def reach(self) -> Ints:
        """The furthest node that may follow each one: the next required node, else the end."""
        stops = np.append(np.flatnonzero(self.required), self.end)
        return stops[np.searchsorted(stops[:-1], np.arange(self.end + 1), side="right")]

    @cached_property
    def still_required(self) -> tuple[Ints, Floats]:
        """The number and the cost of the required nodes beyond each node."""
        counts, costs = np.cumsum(self.required), np.cumsum(self.required * self.cost)
        return counts[-1] - counts, costs[-1] - costs

    @cached_property
    def next_count(self) -> Ints:
        """The count after one more detector, or -1. It stops rising once it cannot matter."""
        if self.most < self.end - 1:
            return np.append(np.arange(1, self.most + 1), -1)
        return np.append(np.arange(1, self.fewest + 1), self.fewest)

    def placement(self, picks: Sequence[int]) -> Placement:
        return as_placement(self.sites[list(picks)])

    def expected_error(self, picks: Sequence[int]) -> float:
        nodes = [0, *picks, self.end]
        chances = link_probabilities(self.p_fail[list(picks)])
        return float(np.sum(chances * self.errors[np.ix_(nodes, nodes)]))

    def first_design(self) -> Picks:
        """A feasible design at once: the better of the least allowed, and that spread out."""
        least = self.required.copy()
        cheapest = 1 + np.argsort(self.cost[1:-1], kind="stable")
        least[cheapest[~least[cheapest]][: max(0, self.fewest - int(least.sum()))]] = True
        along = self.distances[1:-1]
        borders = (along[:-1] + along[1:]) / 2
        for extra in range(self.most - int(least.sum()), -1, -1):
            targets = np.linspace(0, self.distances[-1], extra + 2)[1:-1]
            spread = least.copy()
            spread[1 + np.searchsorted(borders, targets)] = True
            if self.cost[spread].sum() <= self.budget:
                break
        designs = (tuple(np.flatnonzero(chosen).tolist()) for chosen in (least, spread))
        return min(designs, key=self.expected_error)

    def among(self, nodes: Ints) -> "Chain":
        """With only these nodes, which must include both ends and a feasible design."""
        return replace(
            self,
            sites=self.sites[nodes],
            errors=self.errors[np.ix_(nodes, nodes)],
            distances=self.distances[nodes],
            p_fail=self.p_fail[nodes],
            cost=self.cost[nodes],
            required=self.required[nodes],
            most=min(self.most, len(nodes) - 2),
        )
