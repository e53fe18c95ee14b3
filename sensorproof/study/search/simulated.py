"""Stands in for a predictor where there is none: each placement is simulated in a few worlds."""

import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sensorproof.analysis.aims import Aim
from sensorproof.core.streams import Streams
from sensorproof.optimize.predictors.base import Loss, WholePredictor
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.experiment import Experiment
from sensorproof.sim.simulator import World

_SCOPE = "simulated predictor"
_UNMEASURED = 1e12
"""The loss of a placement that leaves nothing to measure."""
_WANTED_TRIES = 1500
"""A search gets as many worlds as leave it time to try this many placements."""
_FEWEST_WORLDS, _MOST_WORLDS = 2, 256


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulatedPredictor(WholePredictor):
    """The loss is the aim's, times `sign`."""

    experiment: Experiment
    aim: Aim
    sign: float = 1.0
    replications: int = 1
    world_work: float = 0.0

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_worlds"}

    def sized(self, placement: Placement, seconds: float) -> "SimulatedPredictor":
        """With as many worlds as suit a search of so many seconds, timed on a typical placement."""
        self.measure(placement, ())
        timed = replace(self, replications=_FEWEST_WORLDS)
        timed.measure(placement[1:], ())
        started = time.thread_time()
        timed.measure(placement, ())
        each = max(time.thread_time() - started, 1e-5) / _FEWEST_WORLDS
        each *= (1.0 + len(placement)) ** min(self.survive, 2)
        fitting = 2 ** np.floor(np.log2(seconds / _WANTED_TRIES / each))
        count = int(np.clip(fitting, _FEWEST_WORLDS, _MOST_WORLDS))
        return replace(self, replications=count, world_work=1e6 * each)

    def work(self, sensors: int) -> float:
        return self.world_work * self.replications

    @cached_property
    def _worlds(self) -> list[tuple[Streams, World]]:
        return list(self.experiment.worlds(range(self.replications), _SCOPE))

    def measure(self, placement: Placement, lost: Placement) -> Loss:
        loss = self.aim.loss(self.experiment.play([placement], self._worlds, None, [lost])[0])
        if loss is None:
            return Loss(0.0 if self.aim.metric.zero_if_unseen else _UNMEASURED)
        return Loss(self.sign * loss.value)
