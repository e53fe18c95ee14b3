"""What the searches of smaller models have in common."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from sensorproof.optimize.covering.local_search import SLICE, LocalSearch
from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.scenarios.sites import Placement


class Strategy(Protocol):
    """A way to find cheap covers, which takes turns with others."""

    def turn(self, model: CoveringModel, best: Placement, work: int) -> Placement | None:
        """The cheapest cover found with about that much work. It may cost more than `best`."""

    @property
    def spent(self) -> bool:
        """Whether more turns are unlikely to help."""


def descend(
    model: CoveringModel,
    random: np.random.Generator,
    work: int,
    stop: Callable[[], bool],
    start: Placement = (),
) -> Placement | None:
    """The cheapest cover that a new local search finds with that much work."""
    if not np.diff(model.obligations.indptr).all():
        return None
    walk, best = LocalSearch(model, random, start), None
    while walk.work < work and not stop():
        if (found := walk.next_cover(min(SLICE, work - walk.work))) is not None:
            best = found
            if not (cost := model.total(found)):
                break
            walk.demand_below(cost)
    return best
