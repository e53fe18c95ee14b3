"""Small changes to a design that keep within its scenario's limits and a cost."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sensorproof.core.arrays import Ints
from sensorproof.optimize.covering import CoveringModel, LocalSearch
from sensorproof.optimize.method import Search
from sensorproof.optimize.neighbours import neighbouring_sites
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.sites import Placement, as_placement

_NEARBY = 6
_DRAWN_PER_TRY = 6
_LEARNING_RATE = 0.5
_MENDING_STEPS = 300
_FRUITLESS_DRAWS = 400
"""After this many draws in a row give nothing new, the neighbourhood counts as exhausted."""


class Draw(NamedTuple):
    neighbour: Placement | None
    """None if the change cannot be made to keep the limits, or is mended into an earlier one."""
    fell_short: bool
    """Whether it broke the scenario's requirement as drawn."""


class Moves:
    def __init__(
        self,
        scenario: Scenario,
        start: Placement,
        keep_requirement: bool,
        random: np.random.Generator,
        requirement_model: Callable[[Scenario], CoveringModel | None] | None = None,
        most_cost: float | None = None,
    ) -> None:
        """`most_cost` is by default that of the `start`."""
        self._scenario, self._random = scenario, random
        self._most_cost = (scenario.cost(start) if most_cost is None else most_cost) * (1 + 1e-9)
        self._keep_requirement = keep_requirement and not scenario.shortfalls(start)
        self._mender = None
        if self._keep_requirement and requirement_model and (model := requirement_model(scenario)):
            self._mender = LocalSearch(model, random)
            self._mender.demand_at_most(self._most_cost)
        self._site = scenario.candidates.site
        self._cost = scenario.candidates.cost
        self._worth = np.zeros(len(self._site))
        self._batch = _DRAWN_PER_TRY

    def promising(self, placement: Placement, clock: Search) -> Iterator[Placement]:
        """All neighbours in the end, but first the likeliest gain of every few that are drawn."""
        draws, passed_over = self.draws(placement, clock), []
        while drawn := self._next_batch(draws):
            drawn.sort(key=lambda neighbour: -self._worth[list(neighbour)].sum())
            yield drawn[0]
            passed_over += drawn[1:]
        yield from passed_over

    def _next_batch(self, draws: Iterator[Draw]) -> list[Placement]:
        """Mending a neighbour costs more than trying it. So after a draw that fell short, even of
        an earlier placement, a batch is of one: none is mended only to be passed over."""
        wanted, drawn = self._batch, []
        for neighbour, fell_short in draws:
            self._batch = 1 if fell_short else _DRAWN_PER_TRY
            if neighbour is not None:
                drawn.append(neighbour)
            if len(drawn) == wanted:
                break
        return drawn

    def learn(self, before: Placement, after: Placement, loss: float) -> None:
        """Nudge a running guess of each sensor's worth towards explaining what a change lost."""
        added, removed = list(set(after) - set(before)), list(set(before) - set(after))
        surprise = -loss - (self._worth[added].sum() - self._worth[removed].sum())
        step = _LEARNING_RATE * surprise / (len(added) + len(removed))
        self._worth[added] += step
        self._worth[removed] -= step

    def repeated(self, before: Placement, after: Placement, onto: Placement) -> Placement | None:
        """The change from `before` to `after`, made to another placement, if that is allowed."""
        changed = as_placement(set(onto) - (set(before) - set(after)) | (set(after) - set(before)))
        if changed == onto or self._spare(list(changed)) < 0 or self._scenario.violations(changed):
            return None
        return None if self._keep_requirement and self._scenario.shortfalls(changed) else changed

    def draws(self, placement: Placement, clock: Search) -> Iterator[Draw]:
        """Distinct neighbours in random order, the simple ones likelier."""
        seen, fruitless = {placement}, 0
        while fruitless < _FRUITLESS_DRAWS and not clock.expired:
            fruitless += 1
            neighbour = self._change(list(placement))
            if neighbour in seen:
                continue
            short = fell_short = self._keep_requirement and bool(
                self._scenario.shortfalls(neighbour)
            )
            if short and self._mender:
                neighbour = self._mender.mend(neighbour, _MENDING_STEPS) or placement
                short = neighbour not in seen and bool(self._scenario.shortfalls(neighbour))
            usable = not (neighbour in seen or short or self._scenario.violations(neighbour))
            seen.add(neighbour)
            if usable:
                fruitless = 0
            yield Draw(neighbour if usable else None, fell_short)

    def _change(self, chosen: list[int]) -> Placement:
        choice, centre = self._random.random(), None
        spent = float(self._cost[chosen].sum()) * (1 + 1e-9)
        if chosen and choice < 0.95:
            centre = self._take_out(chosen, None)
            if choice > 0.85:  # a sensor can do harm: by its place in a line, or by its noise
                return as_placement(chosen)
            if choice < 0.8:
                self._put_in(chosen, centre if self._random.random() < 0.6 else None, np.inf)
            if chosen and choice < 0.2:  # in a tight design, one sensor can move only with another
                self._put_in(chosen, self._take_out(chosen, centre), np.inf)
        while chosen and self._spare(chosen) < 0:
            centre = self._take_out(chosen, centre)
        # Spend what this change freed. What was spare before is offered only now and then.
        allowance = self._most_cost if choice >= 0.95 or self._random.random() < 0.2 else spent
        while self._put_in(chosen, centre, allowance - self._cost[chosen].sum()):
            centre = None
            if self._random.random() < 0.4:
                break
        return as_placement(chosen)

    def _spare(self, chosen: list[int]) -> float:
        return float(self._most_cost - self._cost[chosen].sum())

    def _take_out(self, chosen: list[int], near: int | None) -> int:
        candidate = self._pick(np.array(chosen), near)
        chosen.remove(candidate)
        return candidate

    def _put_in(self, chosen: list[int], near: int | None, most_cost: float) -> bool:
        allowed, limit = self._scenario.allowed, self._scenario.constraints.max_sensors
        taken = np.zeros(len(self._scenario.sites), dtype=np.bool_)
        taken[self._site[chosen]] = True
        free = allowed[~taken[self._site[allowed]] & (self._cost[allowed] <= most_cost)]
        if not len(free) or (limit is not None and len(chosen) >= limit):
            return False
        chosen.append(self._pick(free, near))
        return True

    @cached_property
    def _alike(self) -> Ints:
        sites = np.unique(self._site[self._scenario.allowed])
        return neighbouring_sites(self._scenario, sites, 2 * _NEARBY)

    def _pick(self, among: Ints, near: int | None) -> int:
        """At the same or a nearby site, which is how types and radii change; else anywhere."""
        if near is not None and not self._scenario.sites.located:
            alike = among[np.isin(self._site[among], self._alike[self._site[near]])]
            among = alike if len(alike) else among
        elif near is not None:
            coordinates = self._scenario.sites.coordinates
            offsets = coordinates[self._site[among]] - coordinates[self._site[near]]
            distances = (offsets**2).sum(axis=1)
            variants = len(self._site) // len(self._scenario.sites)
            rank = min(_NEARBY * variants, len(among) - 1)
            among = among[distances <= np.partition(distances, rank)[rank]]
        return int(among[self._random.integers(len(among))])
