"""What a search may install, and small random changes that keep within the limits."""

import itertools
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import SensorproofError
from sensorproof.optimize.neighbours import neighbouring_sites
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.sites import Placement, as_placement

_NEAR_SITES = 14
_ADD, _DROP, _FAR, _PAIR = 0.03, 0.02, 0.2, 0.08
"""The shares of changes that add a sensor, drop one, move one anywhere, and move two neighbours.
The rest move one sensor to a site nearby, or change its type."""

Change = tuple[list[int], list[int]]
"""The candidates that go, and those that come."""


@dataclass(frozen=True, eq=False)
class Choices:
    """Indexed by candidate, and held in lists because single items are read in tight loops."""

    cost: list[float]
    site: list[int]
    allowed: list[int]
    near: list[list[int]]
    """The allowed candidates on and around each site, nearest first."""
    constraints: Constraints
    close: list[list[int]]
    """For each site, those that a least separation keeps empty beside it."""

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        site, too_close = scenario.candidates.site, scenario.too_close
        barred = too_close[list(scenario.constraints.required)].indices
        allowed = scenario.allowed[~np.isin(site[scenario.allowed], barred)]
        on_site: list[list[int]] = [[] for _ in scenario.sites.ids]
        for candidate, row in zip(allowed.tolist(), site[allowed].tolist(), strict=True):
            on_site[row].append(candidate)
        around = neighbouring_sites(scenario, np.unique(site[allowed]), _NEAR_SITES).tolist()
        near = [[own for row in rows for own in on_site[row]] for rows in around]
        return cls(
            scenario.candidates.cost.tolist(),
            site.tolist(),
            allowed.tolist(),
            near,
            scenario.constraints,
            too_close.tolil().rows.tolist(),
        )

    def within(self, budget: float | None, max_sensors: int | None) -> Self:
        limits = replace(self.constraints, budget=budget, max_sensors=max_sensors)
        return replace(self, constraints=limits)

    def costing_at_most(self, budget: float) -> Self:
        return self.within(
            min(budget, self.constraints.spending_limit / (1 + 1e-9)), self.constraints.max_sensors
        )

    def total(self, placement: Placement) -> float:
        return math.fsum(self.cost[index] for index in placement)

    @cached_property
    def costs(self) -> Floats:
        """Of the allowed candidates."""
        return np.array(self.cost)[self.allowed]

    @cached_property
    def most_sensors(self) -> int:
        return min(self.constraints.most_sensors(self.costs), len(self.by_site))

    @cached_property
    def by_site(self) -> dict[int, list[int]]:
        grouped = itertools.groupby(self.allowed, self.site.__getitem__)
        return {site: list(own) for site, own in grouped}

    @cached_property
    def least(self) -> Placement:
        """The cheapest placement that keeps the required sites and the least count."""
        cheapest = {s: min(own, key=self.cost.__getitem__) for s, own in self.by_site.items()}
        required = [cheapest.pop(site) for site in self.constraints.required]
        barred: set[int] = set()
        for other in sorted(cheapest.values(), key=self.cost.__getitem__):
            if len(required) < self.constraints.min_sensors and self.site[other] not in barred:
                required.append(other)
                barred.update(self.close[self.site[other]])
        if len(required) < self.constraints.min_sensors:
            raise SensorproofError(
                f"No {self.constraints.min_sensors} sites were found that keep min_separation. "
                "Lower it, or the count."
            )
        return as_placement(required)

    def count_placements(self) -> float:
        """At least as many as `placements` gives."""
        ways = np.zeros(self.most_sensors + 1)
        ways[0] = 1
        for site, own in self.by_site.items():
            without = 0 if site in self.constraints.required else ways
            ways = np.minimum(without + np.append(0, len(own) * ways[:-1]), 1e30)
        return float(ways[self.constraints.min_sensors :].sum())

    def placements(self) -> Iterator[Placement]:
        """Every one within the limits, each much like the one before."""
        sites, limits = list(self.by_site.items()), self.constraints
        owed = [rank for rank, (site, _) in enumerate(sites) if site in limits.required]

        def extend(chosen: Placement, first: int, spare: float) -> Iterator[Placement]:
            due = next((rank for rank in owed if rank >= first), None)
            if due is None and len(chosen) >= limits.min_sensors:
                yield chosen
            if len(chosen) < self.most_sensors:
                last = len(sites) - max(limits.min_sensors - len(chosen), 1)
                for rank in range(first, min(last, last if due is None else due) + 1):
                    close = self.close[sites[rank][0]]
                    if close and any(self.site[other] in close for other in chosen):
                        continue
                    for candidate in sites[rank][1]:
                        if self.cost[candidate] <= spare:
                            yield from extend(
                                (*chosen, candidate), rank + 1, spare - self.cost[candidate]
                            )

        return extend((), 0, limits.spending_limit)


class MutablePlacement:
    """A placement that is changed in place."""

    def __init__(self, choices: Choices, placement: Placement, draws: random.Random) -> None:
        self.choices, self.draws = choices, draws
        self.sensors = list(placement)
        self.on_site = {choices.site[index]: index for index in placement}
        self.cost = choices.total(placement)
        self._required = frozenset(choices.constraints.required)

    @property
    def placement(self) -> Placement:
        return tuple(sorted(self.sensors))

    def apply(self, removed: list[int], added: list[int]) -> None:
        for index in removed:
            self.sensors.remove(index)
            del self.on_site[self.choices.site[index]]
        for index in added:
            self.sensors.append(index)
            self.on_site[self.choices.site[index]] = index
        self.cost = self.choices.total(tuple(self.sensors))

    def price(self, removed: list[int], added: list[int]) -> float:
        cost = self.choices.cost
        return sum([cost[index] for index in added]) - sum([cost[index] for index in removed])

    def excess(self, removed: list[int], added: list[int]) -> bool:
        """Whether the change leaves too many sensors, or too high a cost."""
        count = len(self.sensors) + len(added) - len(removed)
        cost = self.cost + self.price(removed, added)
        return count > self.choices.most_sensors or cost > self.choices.constraints.spending_limit

    def keeps_obligations(self, removed: list[int], added: list[int]) -> bool:
        site, count = self.choices.site, len(self.sensors) + len(added) - len(removed)
        left = {site[index] for index in removed} - {site[index] for index in added}
        return count >= self.choices.constraints.min_sensors and left.isdisjoint(self._required)

    def installing(self, candidate: int) -> Change:
        """It takes the place of any sensor on its site, or too close to that."""
        site = self.choices.site[candidate]
        held = [
            self.on_site[own] for own in (site, *self.choices.close[site]) if own in self.on_site
        ]
        return held, [candidate]

    @property
    def crowded(self) -> bool:
        """Whether some sensors are too close together."""
        close, held = self.choices.close, self.on_site.keys()
        separation = self.choices.constraints.separation
        return bool(separation) and not all(held.isdisjoint(close[site]) for site in held)

    def random_change(self) -> Change | None:
        """None if the change that was drawn is not allowed."""
        draws, allowed = self.draws, self.choices.allowed
        removed: list[int] = []
        added: list[int] = []
        kind = draws.random() if self.sensors else 0.0
        if kind >= _ADD:
            removed.append(self._any(self.sensors))
        if kind < _ADD or _ADD + _DROP <= kind < _ADD + _DROP + _FAR:
            self._put(self._any(allowed), removed, added)
        elif kind >= _ADD + _DROP:
            self._put(self._around(removed[0]), removed, added)
            if kind > 1 - _PAIR and (other := self._neighbour(removed[0], removed)) is not None:
                removed.append(other)
                self._put(self._around(other), removed, added)
        while self.excess(removed, added):
            if (other := self._neighbour((added or self.sensors)[0], removed)) is None:
                return None
            removed.append(other)
        while added and self.price(removed, added) < 0 and draws.random() < 0.7:
            extra = self._around(self._any(removed)) if draws.random() < 0.7 else self._any(allowed)
            if self.choices.site[extra] in self.on_site or self.excess(removed, [*added, extra]):
                break
            self._put(extra, removed, added)
        usable = (removed or added) and set(removed).isdisjoint(added)
        return (removed, added) if usable and self.keeps_obligations(removed, added) else None

    def _any(self, among: list[int]) -> int:
        return among[int(self.draws.random() * len(among))]

    def _around(self, sensor: int) -> int:
        """The nearer, the likelier."""
        near = self.choices.near[self.choices.site[sensor]]
        for _ in range(4):
            found = near[int(self.draws.random() ** 1.5 * len(near))]
            if found != sensor and self.on_site.get(self.choices.site[found], sensor) == sensor:
                break
        return found

    def _put(self, candidate: int, removed: list[int], added: list[int]) -> None:
        site = self.choices.site
        close = self.choices.close[site[candidate]]
        if all(site[other] != site[candidate] and site[other] not in close for other in added):
            added.append(candidate)
            removed += [held for held in self.installing(candidate)[0] if held not in removed]

    def _neighbour(self, candidate: int, taken: list[int]) -> int | None:
        """Another installed sensor: mostly one nearby, if there is one."""
        near = self.choices.near[self.choices.site[candidate]] if self.draws.random() < 0.7 else []
        held = (self.on_site.get(self.choices.site[other]) for other in near)
        others = [sensor for sensor in held if sensor is not None and sensor not in taken]
        others = others or [sensor for sensor in self.sensors if sensor not in taken]
        return self._any(others) if others else None
