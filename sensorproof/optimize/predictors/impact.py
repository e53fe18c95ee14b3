"""Predicts impact: what the first working sensor of each event makes of it."""

from dataclasses import dataclass, replace

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.optimize.impact.exact import ImpactExact
from sensorproof.optimize.method import Search
from sensorproof.optimize.predictors.base import Loss, LossBound, WholePredictor
from sensorproof.optimize.predictors.local import LocalPredictor
from sensorproof.optimize.predictors.samples import Masks, count_bits, every_draw, lowest_bit
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.impact import ImpactScenario
from sensorproof.scenarios.sites import Placement

_MEAN_GUIDE = 0.05
"""Of the mean impact, which leads a search on where the tail does not change."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ImpactPredictor(LocalPredictor):
    """The loss is the value of a row's first link that works, or else the row's own."""

    values: Floats
    """Of each link."""
    otherwise: Floats
    """For each row."""
    p_fail: Floats
    """For each link, beside the failures that are drawn in `down`."""
    down: Masks
    draws: int = 1
    model: ImpactScenario | None = None
    """The scenario whose objective the loss is, if it is one."""

    def score(self, count: int, lists: Ints, links: Ints, out: Floats) -> None:
        chance = self.p_fail, self.down, every_draw(self.draws)
        _score(count, lists, links, self.values, self.otherwise, *chance, out)

    def bound(self, scenario: Scenario, clock: Search) -> LossBound | None:
        if not self.exact or self.model is None:
            return None
        found = ImpactExact().solve(replace(self.model, constraints=scenario.constraints), clock)
        return LossBound(found.bound or 0.0, found.placement)


@dataclass(frozen=True, eq=False, kw_only=True)
class TailPredictor(WholePredictor):
    """The loss is the mean of the worst outcomes, where sensors fail independently."""

    model: ImpactScenario

    def work(self, sensors: int) -> float:
        links = sensors * len(self.model.link_site) / len(self.model.sites)
        lists = 1 + sensors * self.survive
        return lists * (100 + 15 * min(sensors, 20) + 0.15 * (links + len(self.model.points)))

    def measure(self, placement: Placement, lost: Placement) -> Loss:
        impacts, shares = self.model.worst_impacts(tuple(s for s in placement if s not in lost))
        return Loss(self.model.tail_mean(impacts, shares), _MEAN_GUIDE * float(impacts @ shares))


@kernel
def _score(
    count: int,
    lists: Ints,
    links: Ints,
    values: Floats,
    otherwise: Floats,
    p_fail: Floats,
    down: Masks,
    draws: np.uint64,
    out: Floats,
) -> None:
    share = 1 / count_bits(draws)
    for item in range(count):
        loss, left = 0.0, draws
        while left:
            draw, alike, value, missed = lowest_bit(left), left, 0.0, 1.0
            for entry in range(lists[item, 0], lists[item, 1]):
                link = links[entry]
                if down[link] & draw:
                    alike &= down[link]
                    continue
                alike &= ~down[link]
                value += missed * (1 - p_fail[link]) * values[link]
                missed *= p_fail[link]
                if not missed:
                    break
            left &= ~alike
            loss += count_bits(alike) * (value + missed * otherwise[lists[item, 2]])
        out[item, 0], out[item, 1] = loss * share, 0.0
