"""Greedy steps and simulated annealing on an objective's predictors."""

import math
import random
import statistics
from dataclasses import dataclass

from sensorproof.core.clock import CLOCK
from sensorproof.optimize.metric_search.choices import Change, Choices, MutablePlacement
from sensorproof.optimize.metric_search.objective import Objective, Score, Scorer
from sensorproof.optimize.metric_search.shortlist import Shortlist
from sensorproof.scenarios.sites import Placement

HOT, WARM, COLD = 1.0, 0.15, 0.012
"""Temperatures, as shares of the harm that a typical change does."""

_STAGES = 40
_CALIBRATING_CHANGES = 60
_GREEDY_SAMPLE = 40
"""A greedy step takes the best of this many sensors."""
_PENALTY_STEP = 1.3
"""A limit's weight grows by this after a stage that mostly broke it, and falls after one that
mostly kept it."""
_MOST_PENALTY = 300.0
_REMEMBERED_SCORES = 200_000
_JUST_BELOW = 1 - 1e-7


@dataclass(frozen=True)
class Schedule:
    changes: int
    seconds: float
    """A stage that overruns its share of these is cut short."""
    temperature: float = HOT
    """The first."""
    shrink: bool = False
    """Whether each placement that keeps the limits makes the search go on at a lower cost."""


class Annealer:
    def __init__(
        self,
        objective: Objective,
        choices: Choices,
        start: Placement,
        seed: int,
        cost_first: bool = False,
    ) -> None:
        self._objective, self._draws = objective, random.Random(seed)
        self.now = MutablePlacement(choices, start, self._draws)
        self._scorer = Scorer(objective, start)
        self._weights = [1.0] * len(self.score.parts)
        self._keys = [self._draws.getrandbits(62) for _ in choices.cost]
        self._key, self._known = 0, dict[int, Score]()
        self.shortlist = Shortlist(cost_first)
        self._note()

    @property
    def score(self) -> Score:
        return self._scorer.score

    def grow(self, deadline: float, until_kept: bool = False) -> None:
        """Add what gains most for its cost, while anything does. Past the deadline, the first
        sensor that gains will do."""
        choices = self.now.choices
        untried = self._draws.sample(choices.allowed, len(choices.allowed))
        while untried and not (until_kept and not self.score.excess):
            gains: list[tuple[float, int]] = []
            wanted = _GREEDY_SAMPLE if CLOCK.now() < deadline else 1
            while untried and len(gains) < wanted:
                change = self.now.installing(candidate := untried.pop())
                if change[0] and wanted == 1:  # no time to try other types
                    continue
                allowed = len(change[0]) < 2 or self.now.keeps_obligations(*change)
                if allowed and change[0] != change[1] and not self.now.excess(*change):
                    gain = self._energy(self.score) - self._energy(self._scorer.probe(*change))
                    if gain > 1e-9 * abs(self._energy(self.score)):
                        gains.append((gain / max(self.now.price(*change), 1e-300), candidate))
            if gains:
                gains.sort()
                self._take(self.now.installing(gains.pop()[1]))
                untried[:0] = self._draws.sample([other for _, other in gains], len(gains))

    def drop_one(self) -> bool:
        """Remove what does the least harm for its cost, if any sensor may go."""
        now = self.now
        paid = [sensor for sensor in now.sensors if now.choices.cost[sensor] > 0]
        changes: list[Change] = []
        for sensor in self._draws.sample(paid, min(len(paid), _GREEDY_SAMPLE)):
            others = now.choices.by_site[now.choices.site[sensor]]
            changes += [([sensor], []), *(([sensor], [other]) for other in others)]
        changes = [c for c in changes if now.price(*c) < 0 and now.keeps_obligations(*c)]
        if changes:
            before = self._energy(self.score)
            self._take(
                min(
                    changes,
                    key=lambda c: (before - self._energy(self._scorer.probe(*c))) / now.price(*c),
                )
            )
        return bool(changes)

    def fit(self, choices: Choices) -> bool:
        """Go on within other limits. False if the placement cannot be brought within them."""
        if choices.total(choices.least) > choices.constraints.spending_limit:
            return False
        self.now.choices = choices
        while self.now.excess([], []):
            if not self.drop_one():  # the least count holds it: the dearest must give way
                held = set(self.now.sensors)
                spare = [
                    other for other in choices.least if choices.site[other] not in self.now.on_site
                ]
                free = held.difference(choices.least)
                self._take(([max(free, key=choices.cost.__getitem__)], spare[:1]))
        return True

    def anneal(self, schedule: Schedule, end: float) -> bool:
        """Until the clock reads `end` at most. Returns whether that cut any stage short."""
        self._note()
        if not self.now.choices.allowed:
            return False
        self._shrink(schedule)
        self._calibrate((3 * CLOCK.now() + end) / 4)
        started, hurried = CLOCK.now(), False
        for stage in range(_STAGES):
            temperature = schedule.temperature * (COLD / schedule.temperature) ** (
                stage / (_STAGES - 1)
            )
            deadline = started + (end - started) * (stage + 1) / _STAGES
            broken, tried = [0] * len(self.score.kept), 0
            while tried < schedule.changes / _STAGES and CLOCK.now() < deadline:
                tried += 1
                if (change := self.now.random_change()) and self._try(change, temperature):
                    self._shrink(schedule)
                for limit, kept in enumerate(self.score.kept):
                    broken[limit] += not kept
            if tried:
                self._reweigh([count / tried for count in broken])
            hurried |= tried < schedule.changes / _STAGES
        return hurried

    def _try(self, change: Change, temperature: float) -> bool:
        most = self._energy(self.score) - temperature * math.log(1 - self._draws.random())
        key = self._key_after(change)
        if (known := self._known.get(key)) and self._energy(known) > most:
            return False
        score = self._scorer.change(*change)
        if self._energy(score) <= most:
            self._keep(change)
            return True
        self._scorer.undo()
        if len(self._known) == _REMEMBERED_SCORES:
            self._known.clear()
        self._known[key] = score
        return False

    def _shrink(self, schedule: Schedule) -> None:
        while schedule.shrink and not self.score.excess and self.now.cost > 0:
            if not self.fit(self.now.choices.costing_at_most(self.now.cost * _JUST_BELOW)):
                return

    def _calibrate(self, deadline: float) -> None:
        """Weigh each part so that a typical change harms it by 1."""
        harms: list[list[float]] = [[] for _ in self._weights]
        for done in range(_CALIBRATING_CHANGES):
            if done > 10 and CLOCK.now() > deadline:
                break
            if change := self.now.random_change():
                after = self._scorer.probe(*change).parts
                for own, old, new in zip(harms, self.score.parts, after, strict=True):
                    own += [abs(new - old)] * (abs(new - old) > 1e-9 * max(abs(old), 1e-6))
        self._weights = [1 / statistics.median(own or [1.0]) for own in harms]
        self._usual = list(self._weights)

    def _reweigh(self, broken: list[float]) -> None:
        steps = [0.0, *((share > 0.7) - (share < 0.3) for share in broken)]
        # With nothing to lower, only the limits' weights against one another matter.
        shift = 0.0 if self._objective.lower else max(steps[1:])
        for part in range(1, len(steps)):
            weight = self._weights[part] * _PENALTY_STEP ** (steps[part] - shift)
            usual = self._usual[part]
            self._weights[part] = min(max(weight, usual / _MOST_PENALTY), usual * _MOST_PENALTY)
        if not self._objective.lower:
            top = max(
                w / usual for w, usual in zip(self._weights[1:], self._usual[1:], strict=True)
            )
            self._weights = [weight / top for weight in self._weights]

    def _energy(self, score: Score) -> float:
        return sum(map(float.__mul__, self._weights, score.parts))

    def _key_after(self, change: Change) -> int:
        key = self._key
        for candidate in (*change[0], *change[1]):
            key ^= self._keys[candidate]
        return key

    def _take(self, change: Change) -> None:
        self._scorer.change(*change)
        self._keep(change)

    def _keep(self, change: Change) -> None:
        self._scorer.keep()
        self.now.apply(*change)
        self._key = self._key_after(change)
        self._note()

    def _note(self) -> None:
        now = self.now
        if self.shortlist.admits(now.cost, self.score) and not (now.excess([], []) or now.crowded):
            self.shortlist.add(self.now.placement, self.now.cost, self.score)
