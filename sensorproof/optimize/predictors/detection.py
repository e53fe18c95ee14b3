"""Predicts detection: the chance that every working sensor misses."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.optimize.method import Search
from sensorproof.optimize.predictors.base import LossBound
from sensorproof.optimize.predictors.local import LocalPredictor
from sensorproof.optimize.predictors.samples import Masks, count_bits, every_draw, lowest_bit
from sensorproof.scenarios.base import Scenario

_BOUND_STEPS = 400
_SUREST = 30.0
"""Caps minus the logarithm of a miss chance. The bound is off by at most exp(-30) for it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DetectionPredictor(LocalPredictor):
    """The loss is the chance of a miss."""

    misses: Floats
    """Each link's chance of missing. It includes failures that are not drawn in `down`."""
    down: Masks
    draws: int

    def score(self, count: int, lists: Ints, links: Ints, out: Floats) -> None:
        _score(count, lists, links, self.misses, self.down, every_draw(self.draws), out)

    def bound(self, scenario: Scenario, clock: Search) -> LossBound | None:
        """With sensors in fractions the miss chance is convex, so each of its tangents bounds it.
        Frank and Wolfe's steps find a good one."""
        if not self.exact:
            return None
        index, weights = self.index, self.positions.weights
        entries = (
            -np.log(np.maximum(self.misses, np.exp(-_SUREST))),
            index.candidate,
            index.row_starts,
        )
        strength = sparse.csr_array(entries, shape=(len(weights), len(scenario.candidates)))
        exposure, best = np.zeros(len(weights)), 0.0
        for step in range(_BOUND_STEPS):
            missed = weights * np.exp(-exposure)
            worth = missed @ strength
            corner, most = _most_worth(worth, scenario)
            best = max(best, missed.sum() + missed @ exposure - most - np.exp(-_SUREST))
            exposure += (strength @ corner - exposure) * 2 / (step + 2)
            if clock.expired:
                break
        return LossBound(float(best))


def _most_worth(worth: Floats, scenario: Scenario) -> tuple[Floats, float]:
    """The fractions of sensors that are worth most under the tighter of count and budget."""
    limits, cost = scenario.constraints, scenario.candidates.cost
    required = np.isin(scenario.candidates.site, limits.required)
    free = np.setdiff1d(scenario.allowed, np.flatnonzero(required))
    count = np.inf if limits.max_sensors is None else limits.max_sensors
    corners = []
    for size, room in ((np.ones(len(cost)), count), (cost, limits.spending_limit)):
        order = free[np.argsort(-worth[free] / np.maximum(size[free], 1e-300), kind="stable")]
        left = room - size[required].sum() - (np.cumsum(size[order]) - size[order])
        corner = required.astype(np.float64)
        corner[order] = np.where(
            left >= size[order], 1, left.clip(0) / np.maximum(size[order], 1e-300)
        )
        corners.append((corner, float(worth @ corner)))
    return min(corners, key=lambda corner: corner[1])


@kernel
def _score(
    count: int, lists: Ints, links: Ints, misses: Floats, down: Masks, draws: np.uint64, out: Floats
) -> None:
    share = 1 / count_bits(draws)
    for item in range(count):
        loss, left = 0.0, draws
        while left:
            draw, alike, missed = lowest_bit(left), left, 1.0
            for entry in range(lists[item, 0], lists[item, 1]):
                link = links[entry]
                if down[link] & draw:
                    alike &= down[link]
                else:
                    alike &= ~down[link]
                    missed *= misses[link]
            left &= ~alike
            loss += count_bits(alike) * missed
        out[item, 0], out[item, 1] = loss * share, 0.0
