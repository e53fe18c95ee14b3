"""Predicts votes: the chance that enough of a point's sensors say yes."""

from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.optimize.predictors.local import LocalPredictor
from sensorproof.optimize.predictors.samples import Masks, count_bits, every_draw, lowest_bit

_CLIMB = 0.2
"""The guide's loss for a point with no vote at all, as a share of a missed point's."""


@dataclass(frozen=True, eq=False, kw_only=True)
class VotingPredictor(LocalPredictor):
    """The loss is the chance of too few votes; or, for `false_alarms`, that of enough."""

    chances: Floats
    """That each link says yes. They include failures that are not drawn in `down`."""
    votes: Ints
    """That each row needs."""
    down: Masks
    draws: int = 1
    false_alarms: bool = False

    def score(self, count: int, lists: Ints, links: Ints, out: Floats) -> None:
        draws = every_draw(self.draws)
        _score(
            count, lists, links, self.chances, self.votes, self.down, draws, self.false_alarms, out
        )


@kernel
def _score(
    count: int,
    lists: Ints,
    links: Ints,
    chances: Floats,
    votes: Ints,
    down: Masks,
    draws: np.uint64,
    false_alarms: bool,
    out: Floats,
) -> None:
    most = 0
    for item in range(count):
        most = max(most, votes[lists[item, 2]])
    at_least, share = np.ones(most + 1), 1 / count_bits(draws)
    for item in range(count):
        needed, won, lacking, left = votes[lists[item, 2]], 0.0, 0.0, draws
        while left:
            draw, alike = lowest_bit(left), left
            for agreeing in range(1, needed + 1):
                at_least[agreeing] = 0.0
            for entry in range(lists[item, 0], lists[item, 1]):
                link = links[entry]
                if down[link] & draw:
                    alike &= down[link]
                    continue
                alike &= ~down[link]
                for agreeing in range(needed, 0, -1):
                    at_least[agreeing] += chances[link] * (
                        at_least[agreeing - 1] - at_least[agreeing]
                    )
            left &= ~alike
            weight = count_bits(alike) * share
            won += weight * at_least[needed]
            for agreeing in range(1, needed):
                lacking += weight * (1 - at_least[agreeing]) / needed
        if false_alarms:
            out[item, 0], out[item, 1] = won * (needed > 0), 0.0
        else:
            out[item, 0], out[item, 1] = 1 - won, _CLIMB * lacking
