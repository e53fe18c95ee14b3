"""What a predictor is. It estimates a loss: a metric, turned so that lower is better."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.optimize.method import Search
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.sites import Placement, as_placement

_MOST_LISTED_LOSSES = 300
"""Up to this many sets of lost sensors are all tried. Of more, the worst is grown greedily."""
_REMEMBERED_PLACEMENTS = 50_000


class Loss(NamedTuple):
    mean: float
    guide: float = 0.0
    """A small addition for the search alone, which falls as a useless design nears a useful one."""
    by_place: Floats | None = None
    """`mean` and `guide` at each of the stress's places, shape (2, places), where asked for."""


class Prediction(ABC):
    """The loss of one placement, which changes. Each `change` is followed by `keep` or `undo`."""

    loss: Loss

    @abstractmethod
    def change(self, removed: Sequence[int], added: Sequence[int]) -> Loss: ...

    @abstractmethod
    def keep(self) -> None: ...

    @abstractmethod
    def undo(self) -> None: ...


class LossBound(NamedTuple):
    loss: float
    """No placement within the limits has a smaller one."""
    placement: Placement | None = None
    """A good placement, if the bounding came upon one."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Predictor(ABC):
    """It never changes, and is sent to workers."""

    survive: int = 0
    """The loss is that after the worst this many sensors are lost."""
    by_place: bool = False
    exact: bool = False
    """Whether, with no sensor lost, the loss is the model's exact expectation."""

    @abstractmethod
    def start(self, placement: Placement) -> Prediction: ...

    @abstractmethod
    def work(self, sensors: int) -> float:
        """Roughly the microseconds of one change. Plans rest on this and not on a clock, so that
        a search which ends before its time limit is the same on every machine."""

    def bound(self, scenario: Scenario, clock: Search) -> LossBound | None:
        """On the mean loss, within the scenario's limits. Only an exact predictor has one."""
        return None

    def loss(self, placement: Placement) -> Loss:
        return self.start(placement).loss


@dataclass(frozen=True, eq=False, kw_only=True)
class WholePredictor(Predictor):
    """For a loss in which any sensor may matter anywhere, so that it is worked out anew."""

    @abstractmethod
    def measure(self, placement: Placement, lost: Placement) -> Loss:
        """With the sensors `lost` down throughout."""

    def start(self, placement: Placement) -> Prediction:
        return _Recomputed(self, placement)

    def after_worst_losses(self, placement: Placement) -> Loss:
        losses: dict[Placement, Loss] = {
            (): self.measure(placement, ())
        }  # losing a sensor can help
        for size in range(1, min(self.survive, len(placement)) + 1):
            if math.comb(len(placement), size) <= _MOST_LISTED_LOSSES:
                sets = list(itertools.combinations(placement, size))
            else:
                last = (lost for lost in losses if len(lost) == size - 1)
                worst = max(last, key=lambda lost: losses[lost][:2])
                sets = [as_placement((*worst, one)) for one in placement if one not in worst]
            losses |= {lost: self.measure(placement, lost) for lost in sets}
        maps = [loss.by_place for loss in losses.values() if loss.by_place is not None]
        mean, guide = max(loss[:2] for loss in losses.values())
        return Loss(mean, guide, np.max(maps, axis=0) if maps else None)


@dataclass(eq=False)
class _Recomputed(Prediction):
    predictor: WholePredictor
    placement: Placement
    known: dict[Placement, Loss] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.change((), ())
        self.keep()

    def change(self, removed: Sequence[int], added: Sequence[int]) -> Loss:
        self._tried = tuple(sorted({*self.placement, *added}.difference(removed)))
        if self._tried not in self.known:
            if len(self.known) > _REMEMBERED_PLACEMENTS // (100 if self.predictor.by_place else 1):
                self.known.clear()
            self.known[self._tried] = self.predictor.after_worst_losses(self._tried)
        return self.known[self._tried]

    def keep(self) -> None:
        self.placement, self.loss = self._tried, self.known[self._tried]

    def undo(self) -> None:
        pass
