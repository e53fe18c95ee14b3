"""Adds and swaps sensors, with the worth of every swap kept up to date.

Swapping sensor i for site j saves  gain[j] - loss[i] + extra[i, j].  Each event adds its own part
to the three, so a change revisits only the events that it touches. Failures are allowed for.
"""

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.optimize.method import Search
from sensorproof.scenarios.impact import ImpactScenario
from sensorproof.scenarios.sites import Placement, as_placement

_MOST_SWAPS = 30_000_000
"""Sensors times sites. Beyond that, sensors are only added."""
_NEGLIGIBLE = 1e-7
"""An event's later sensors are ignored once they are this unlikely to be needed."""
_LEAST_SAVING = 1e-10
_MOST_SHAKEN = 6


class Interchange:
    def __init__(self, scenario: ImpactScenario) -> None:
        self.scenario, limits = scenario, scenario.constraints
        sites, events = len(scenario.sites), len(scenario.points)
        self._cost, self._close = scenario.sites.cost, scenario.too_close
        self._most = limits.most_sensors(self._cost[scenario.allowed])
        self._allowed = np.isin(np.arange(sites), scenario.allowed)
        self._movable = ~np.isin(np.arange(sites), limits.required)
        self._slot, self._free_slots = np.full(sites, -1), list(range(self._most + 1))[::-1]
        self._gain, self._loss = np.zeros(sites), np.zeros(sites)
        self._extra = np.zeros((self._most + 1 if self._most * sites <= _MOST_SWAPS else 0, sites))
        self._crowding = np.zeros(sites, np.int64)
        self._impacts, self._depth = np.zeros(events), np.zeros(events, np.int64)
        self._account(np.arange(events), 1.0)
        self.move_to(limits.required)

    @property
    def placement(self) -> Placement:
        return as_placement(np.flatnonzero(self._slot >= 0))

    @property
    def value(self) -> float:
        return float(self.scenario.weights @ self._impacts)

    @property
    def bound(self) -> float:
        """On every design: added to this one, its sensors would save at most their gains alone."""
        gains = np.sort(self._gain[self._allowed & (self._slot < 0)])[::-1][: self._most]
        ignored = _NEGLIGIBLE * float(self.scenario.weights @ self.scenario.undetected)
        return self.value - float(gains.clip(0).sum()) - ignored

    def move_to(self, placement: Placement) -> None:
        held = set(self.placement)
        for site in [*sorted(held.difference(placement)), *sorted(set(placement) - held)]:
            self._toggle(site)

    def fill(self, preference: Floats) -> None:
        """Start anew, with the sites in order of `preference` as far as the limits allow."""
        chosen = list(self.scenario.constraints.required)
        barred = ~self._allowed | ~self._movable | (self._close[chosen].sum(axis=0) > 0)
        spare = self.scenario.constraints.spending_limit - self._cost[chosen].sum()
        for site in np.argsort(-preference)[: np.count_nonzero(preference > 0)].tolist():
            if len(chosen) < self._most and not barred[site] and self._cost[site] <= spare:
                chosen.append(site)
                spare -= self._cost[site]
                barred[self._neighbours(site)] = True
        self.move_to(as_placement(chosen))

    def descend(self, search: Search) -> None:
        """Add, then swap, while anything saves. A design is filled even when time is up."""
        while True:
            before = self.value
            if (site := self._best_addition()) is not None:
                self._toggle(site)
            elif not search.overdue and (swap := self._best_swap()):
                self._toggle(swap[1])
                self._toggle(swap[0])
            if self.value >= before * (1 - _LEAST_SAVING):
                return

    def shake(self, random: np.random.Generator) -> None:
        """Replace a few sensors by chance."""
        for _ in range(random.integers(1, min(_MOST_SHAKEN, max(self._most, 1)) + 1)):
            if len(held := np.flatnonzero((self._slot >= 0) & self._movable)):
                self._toggle(int(random.choice(held)))
            if len(vacant := np.flatnonzero(self._addable())):
                self._toggle(int(random.choice(vacant)))

    @property
    def _spare(self) -> float:
        return float(self.scenario.constraints.spending_limit - self._cost[self._slot >= 0].sum())

    def _addable(self) -> np.ndarray:
        fits = (self._cost <= self._spare) & (self._crowding == 0) & (len(self._free_slots) > 1)
        return np.asarray(self._allowed & (self._slot < 0) & fits)

    def _best_addition(self) -> int | None:
        useful = self._addable() & (self._gain > _LEAST_SAVING * self.value)
        priced = self.scenario.constraints.budget is not None
        worth = self._gain / np.maximum(self._cost, 1e-100) if priced else self._gain
        return int(np.where(useful, worth, -1).argmax()) if useful.any() else None

    def _best_swap(self) -> tuple[int, int] | None:
        held = np.flatnonzero((self._slot >= 0) & self._movable)
        if not (len(held) and len(self._extra)):
            return None
        savings = self._extra[self._slot[held]]
        savings += np.where(self._allowed & (self._slot < 0), self._gain, -np.inf)
        savings -= self._loss[held, None]
        if self.scenario.constraints.budget is not None:
            savings[self._cost > self._spare + self._cost[held, None]] = -np.inf
        if self._close.nnz:
            savings[self._crowding > self._close[held].toarray()] = -np.inf
        row, site = divmod(int(savings.argmax()), savings.shape[1])
        return (int(held[row]), site) if savings[row, site] > _LEAST_SAVING * self.value else None

    def _neighbours(self, site: int) -> Ints:
        starts = self._close.indptr
        return np.asarray(self._close.indices[starts[site] : starts[site + 1]])

    def _toggle(self, site: int) -> None:
        starts, order = self.scenario.by_site
        links = order[starts[site] : starts[site + 1]]
        events = self.scenario.link_event[links]
        events = events[links < self._depth[events]]
        self._account(events, -1.0)
        if (slot := int(self._slot[site])) >= 0:
            self._free_slots.append(slot)
        self._slot[site] = -1 if slot >= 0 else self._free_slots.pop()
        self._crowding[self._neighbours(site)] += -1 if slot >= 0 else 1
        self._account(events, 1.0)

    def _account(self, events: Ints, sign: float) -> None:
        own = self.scenario
        problem = own.event_starts, own.link_site, own.link_impact, own.undetected, own.weights
        totals = self._gain, self._loss, self._extra, self._impacts, self._depth
        _account(events, sign, *problem, own.sites.p_fail, self._slot, *totals)


@kernel
def _account(
    events: Ints,
    sign: float,
    starts: Ints,
    site: Ints,
    impact: Floats,
    undetected: Floats,
    weights: Floats,
    p_fail: Floats,
    slot: Ints,
    gain: Floats,
    loss: Floats,
    extra: Floats,
    impacts: Floats,
    depth: Ints,
) -> None:
    """Add the events' parts to the totals, or with a `sign` of -1 take them off."""
    held = np.empty(len(slot) + 1, np.int64)
    # By an event's sensors: that all before one are down; the expected impact from it on; what its
    # loss costs; and that all sensors so far but it are down.
    down, beyond = np.ones(len(slot) + 1), np.empty(len(slot) + 1)
    harm, others = np.empty(len(slot)), np.empty(len(slot))
    for event in events:
        weight, count, needed = sign * weights[event], 0, 1.0
        end = starts[event]
        while end < starts[event + 1] and needed > _NEGLIGIBLE:
            if slot[site[end]] >= 0:
                held[count], down[count + 1] = end, down[count] * p_fail[site[end]]
                needed = max(needed * p_fail[site[end]], down[count])
                count += 1
            end += 1
        held[count], beyond[count] = end, undetected[event]
        for rank in range(count - 1, -1, -1):
            own = site[held[rank]]
            saved = (1 - p_fail[own]) * (beyond[rank + 1] - impact[held[rank]])
            beyond[rank], harm[rank] = beyond[rank + 1] - saved, down[rank] * saved
            loss[own] += weight * harm[rank]
        impacts[event], depth[event] = beyond[0], end
        passed = 0
        for link in range(starts[event], end):
            own = site[link]
            if link == held[passed]:
                for rank in range(passed):
                    others[rank] *= p_fail[own]
                others[passed] = down[passed]
                passed += 1
                continue
            working = weight * (1 - p_fail[own])
            saved = working * (beyond[passed] - impact[link])
            gain[own] += down[passed] * saved
            for rank in range(count if len(extra) else 0):
                more = (
                    (others[rank] - down[passed]) * saved if rank < passed else working * harm[rank]
                )
                extra[slot[site[held[rank]]], own] += more
