"""Plays replications: one world each, in which every design meets its failures."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sensorproof.core.arrays import Bools
from sensorproof.core.metrics import Metric, Observation
from sensorproof.core.streams import EVALUATION, Streams
from sensorproof.core.tally import Tally
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.failures.sampling import FailureMix, FailureSampler
from sensorproof.sim.history import History
from sensorproof.sim.simulator import Simulator, World

_REMEMBERED_BYTES = 64 * 1024**2
_REMEMBERED_SAMPLERS = 32


@dataclass(frozen=True, eq=False)
class Playing:
    observation: Observation
    summary: tuple[float, ...]
    """The mean number of sensors down, then each metric's value and count."""


class Experiment:
    """A scenario under one stress, ready to test any design. This is what workers are sent."""

    def __init__(
        self,
        simulator: Simulator[Any, Any],
        failures: FailureMix,
        seed: int,
        extra_metrics: tuple[Metric, ...] = (),
    ) -> None:
        strict = tuple(metric.strict for metric in simulator.metrics if metric.strict_series)
        self.metrics = simulator.metrics + strict + extra_metrics
        self.simulator, self.failures, self.seed = simulator, failures, seed
        self._remembered: dict[tuple[Placement, bytes], Playing] = {}
        self._samplers: dict[Placement, FailureSampler] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_remembered": {}, "_samplers": {}}

    @property
    def failures_are_random(self) -> bool:
        return bool(self.failures.processes or (self.failures.probabilities < 1).any())

    def sampler(self, placement: Placement) -> FailureSampler:
        if placement not in self._samplers:
            if len(self._samplers) == _REMEMBERED_SAMPLERS:
                self._samplers.clear()
            rows = self.simulator.scenario.site_rows(placement)
            self._samplers[placement] = FailureSampler(self.failures, rows)
        return self._samplers[placement]

    def worlds(
        self, replications: Iterable[int], scope: str = EVALUATION
    ) -> Iterator[tuple[Streams, World]]:
        for replication in replications:
            streams = Streams(self.seed, replication, scope)
            yield streams, self.simulator.world(streams)

    def play(
        self,
        placements: Sequence[Placement],
        worlds: Iterable[tuple[Streams, World]],
        begun: Sequence[Tally] | None = None,
        broken: Sequence[Placement] | None = None,
    ) -> list[Tally]:
        """A tally for each placement. Those already `begun` go on from where they stopped.

        `broken` gives, for each placement, those of its sensors that are down in any case.
        """
        lost = [
            [own.index(i) for i in broken[n]] if broken else [] for n, own in enumerate(placements)
        ]
        tallies = list(begun or (Tally() for _ in placements))
        last_played = [tally.playings[-1, 0] if len(tally.playings) else -1 for tally in tallies]
        samplers = [self.sampler(placement) for placement in placements]
        rows: list[list[tuple[float, ...]]] = [[] for _ in placements]
        for streams, world in worlds:
            for index, placement in enumerate(placements):
                if streams.replication <= last_played[index]:
                    continue
                for weight, down in samplers[index].draw(streams, world.duration):
                    if lost[index]:
                        down[lost[index]] = True
                    playing = self._play(placement, samplers[index], down, streams, world)
                    tallies[index].pool(playing.observation, streams.replication, weight)
                    rows[index].append((streams.replication, weight, *playing.summary))
        certain = self.simulator.repeats_world and not self.failures_are_random
        for tally, own in zip(tallies, rows, strict=True):
            tally.certain = certain
            tally.extend([np.array(own)])
        return tallies

    def _play(
        self,
        placement: Placement,
        sampler: FailureSampler,
        down: Bools,
        streams: Streams,
        world: World,
    ) -> Playing:
        key = (placement, down.tobytes())
        if playing := self._remembered.get(key):
            return playing
        playing = self._observe(placement, sampler.history(streams, down, world.duration), world)
        if self.simulator.repeats_world and not self.failures.processes:
            seen = playing.observation
            size = 2000 + sum(
                a.nbytes for a in (*seen.histograms.values(), *seen.by_place.values())
            )
            if len(self._remembered) * size > _REMEMBERED_BYTES:
                self._remembered.clear()
            self._remembered[key] = playing
        return playing

    def _observe(self, placement: Placement, history: History, world: World) -> Playing:
        observation = self.simulator.observe(world, placement, history)
        measures = (n for metric in self.metrics for n in observation.measure(metric))
        return Playing(observation, (history.mean_down, *measures))
