"""Wraps a predictor of positioning, so that only anchors with a master's clock count.

Those that have none while all work are left out, exactly. To the loss is then added the share of
anchors that would be cut off: by the worst `survive` losses, and by a few further failures, at
their chances.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.optimize.predictors.base import Loss, Prediction, Predictor
from sensorproof.optimize.predictors.clock_losses import MOST_SETS, clock_losses
from sensorproof.scenarios.sites import Placement

_IDLE = 1e-4
"""The guide's loss for an anchor without a clock, as a share of a failed attempt's."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SynchronisedPredictor(Predictor):
    inner: Predictor
    candidates: Ints
    """Those that a design may use, ascending. The arrays below have an item for each."""
    linked: Bools
    """Which can pass the clock to which."""
    masters: Bools
    p_fail: Floats
    elected: bool
    max_hops: int | None
    failed: float
    """The loss of an attempt without a fix."""

    def start(self, placement: Placement) -> Prediction:
        return _SynchronisedPrediction(self, placement)

    def work(self, sensors: int) -> float:
        relays = 1 + sensors / 4
        sets = min(relays**self.survive, MOST_SETS) * relays ** max(2 - self.survive, 1)
        return self.inner.work(sensors) + 25 + sensors * (0.001 * sensors + 0.006 * sets)

    def network(self, installed: set[int]) -> tuple[set[int], float]:
        """The anchors that have the clock, and the share of them that losses would cut off."""
        anchors = np.array(sorted(installed), np.int64)
        rule = self.elected, self.max_hops or len(anchors), self.max_hops is not None
        synchronised, cut = clock_losses(
            np.searchsorted(self.candidates, anchors),
            self.linked,
            self.masters,
            self.p_fail,
            rule,
            self.survive,
        )
        return set(anchors[synchronised].tolist()), cut


class _SynchronisedPrediction(Prediction):
    def __init__(self, predictor: SynchronisedPredictor, placement: Placement) -> None:
        self._predictor, self._installed = predictor, set(placement)
        self._counted, cut = predictor.network(self._installed)
        inner = replace(predictor.inner, survive=predictor.survive)
        self._inner = inner.start(tuple(sorted(self._counted)))
        self.loss = self._with(self._inner.loss, cut, len(placement) - len(self._counted))

    def change(self, removed: Sequence[int], added: Sequence[int]) -> Loss:
        installed = self._installed.difference(removed).union(added)
        counted, cut = self._predictor.network(installed)
        loss = self._inner.change(sorted(self._counted - counted), sorted(counted - self._counted))
        self._tried = installed, counted, self._with(loss, cut, len(installed) - len(counted))
        return self._tried[2]

    def keep(self) -> None:
        self._inner.keep()
        self._installed, self._counted, self.loss = self._tried

    def undo(self) -> None:
        self._inner.undo()

    def _with(self, loss: Loss, cut: float, idle: int) -> Loss:
        failed, by_place = self._predictor.failed, loss.by_place
        if by_place is not None:
            by_place = np.stack([by_place[0] + cut * (failed - by_place[0]), by_place[1]])
        return Loss(
            loss.mean + cut * (failed - loss.mean), loss.guide + _IDLE * failed * idle, by_place
        )
