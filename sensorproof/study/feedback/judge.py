"""Compares placements by simulation, on the same worlds, for a search."""

import tracemalloc
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sensorproof.analysis.aims import Aim
from sensorproof.analysis.estimates import Estimate, combine
from sensorproof.core.streams import Streams
from sensorproof.core.tally import Tally
from sensorproof.execution.search_runs import SearchClock, play_for_search, results_in_order
from sensorproof.execution.workers.base import Job, Workers
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.experiment import Experiment
from sensorproof.sim.simulator import World
from sensorproof.study.stresses import Stress

SEARCH_SCOPE = "feedback search"

_STAGES = (16, 8, 4, 2, 1)
"""A change is compared on these fractions of the round's worlds, one over each."""

Losses = list[float | None]
"""A placement's loss after each stage. None where nothing was measured."""


@dataclass(frozen=True)
class PairedLosses:
    """Two placements' losses on the same worlds."""

    before: Estimate
    after: Estimate
    replications: int

    @property
    def gain(self) -> Estimate:
        return combine([self.before, self.after], [1.0, -1.0])

    def won(self, confidence: float) -> bool:
        return self.gain.interval(confidence)[0] > 1e-9 * abs(self.before.value)


@dataclass(eq=False)
class _WorkerWorlds:
    """What workers are sent. Each keeps the worlds of the round that it last played."""

    experiments: Sequence[Experiment]
    aims: Sequence[Aim]
    replications: range = range(0)
    worlds: dict[int, list[tuple[Streams, World]]] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "replications": range(0), "worlds": {}}

    def stages(self, placement: Placement, replications: range) -> Iterator[float | None]:
        if replications != self.replications:
            self.replications, self.worlds = replications, {}
        tallies, played = [Tally() for _ in self.aims], 0
        for stop in sorted({max(len(replications) // share, 1) for share in _STAGES}):
            for case, (experiment, tally) in enumerate(zip(self.experiments, tallies, strict=True)):
                held = self.worlds.setdefault(case, [])
                held += experiment.worlds(replications[len(held) : stop], SEARCH_SCOPE)
                experiment.play([placement], held[played:stop], [tally])
            played = stop
            loss = _mean_loss(self.aims, tallies)
            yield loss.value if loss else None


def _mean_loss(aims: Sequence[Aim], tallies: Sequence[Tally]) -> Estimate | None:
    losses = [loss for aim, tally in zip(aims, tallies, strict=True) if (loss := aim.loss(tally))]
    if len(losses) < len(aims):
        return None
    return losses[0] if len(losses) == 1 else combine(losses, [1 / len(losses)] * len(losses))


def _race(
    heats: _WorkerWorlds,
    placements: Sequence[Placement],
    replications: range,
    standard: Losses | None,
) -> list[tuple[Losses, bool]]:
    """Each placement's losses for as many stages as it keeps up, and whether it wins."""
    outcomes = []
    for placement in placements:
        losses, won = Losses(), True
        for stage, own in enumerate(heats.stages(placement, replications)):
            losses.append(own)
            if standard is not None:
                other = standard[stage]
                won = own is not None and other is not None
                # A tie on few worlds may only mean that nothing rare has happened yet.
                lag = -np.inf if own is None or other is None else own - other
                if lag > 0 or (lag == 0 and len(standard) - len(losses) < 2):
                    won = False
                    break
        outcomes.append((losses, won))
    return outcomes


class SimulatedLoss:
    """A placement's loss is the mean, over some stresses, of an aim's."""

    def __init__(self, cases: Sequence[tuple[Stress, Aim]], workers: Workers) -> None:
        self.workers = workers
        self._stresses, self.aims = [stress for stress, _ in cases], [aim for _, aim in cases]
        self._heats = _WorkerWorlds([stress.experiment for stress in self._stresses], self.aims)
        self._key = uuid.uuid4().hex

    def tallies(
        self,
        placements: Sequence[Placement],
        replications: range,
        scope: str,
        clock: SearchClock | None,
    ) -> list[list[Tally]]:
        """For each placement, one under each stress."""
        played = play_for_search(
            self.workers, self._stresses, placements, replications, scope, clock
        )
        return [list(own) for own in zip(*played, strict=True)]

    def loss(self, tallies: Sequence[Tally]) -> Estimate | None:
        return _mean_loss(self.aims, tallies)

    def duel(
        self, pair: Sequence[Placement], replications: range, scope: str, clock: SearchClock | None
    ) -> PairedLosses | None:
        tallies = self.tallies(pair, replications, scope, clock)
        before, after = map(self.loss, tallies)
        return PairedLosses(before, after, tallies[0][0].replications) if before and after else None

    def race(
        self, placements: Sequence[Placement], replications: range, standard: Losses | None
    ) -> list[tuple[Losses, bool]]:
        """Against a `standard`, a placement is given up at the first stage in which it lags."""
        size = -(-len(placements) // (2 * self.workers.count))
        scenario = self._heats.experiments[0].simulator.scenario
        jobs = [
            Job(_race, self._key, self._heats, (own, replications, standard), len(own), scenario)
            for own in (
                placements[first : first + size] for first in range(0, len(placements), size)
            )
        ]
        return [outcome for own in results_in_order(self.workers, jobs) for outcome in own]

    def world_bytes(self, placement: Placement) -> int:
        """What one replication holds in memory, judged after the kernels have loaded."""
        list(self._heats.stages(placement, range(1)))
        self._heats.worlds.clear()
        already_tracing = tracemalloc.is_tracing()
        tracemalloc.start()
        before = tracemalloc.get_traced_memory()[0]
        list(self._heats.stages(placement, range(1, 2)))
        size = tracemalloc.get_traced_memory()[0] - before
        if not already_tracing:
            tracemalloc.stop()
        return max(size, 1)
