"""Gets designs made and replications played, doing no work that is already stored."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Protocol

from pydantic import TypeAdapter

from sensorproof.core.metrics import Metric
from sensorproof.core.tally import Tally
from sensorproof.execution.blocks import blocks, play_block
from sensorproof.execution.fingerprint import code_version, fingerprint
from sensorproof.execution.progress import Progress
from sensorproof.execution.store import Store
from sensorproof.execution.workers.base import Job, Workers
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.experiment import Experiment

_DESIGNS_PER_JOB = 16
"""The most designs that share one job's draws of the world."""


class PreparedStress(Protocol):
    """An experiment, with a key that names all that decides its numbers."""

    @property
    def experiment(self) -> Experiment: ...

    @property
    def key(self) -> str: ...

    @property
    def metrics(self) -> tuple[Metric, ...]: ...


@dataclass(frozen=True)
class Run:
    """One placement under one stress, for replications 0 to `replications` - 1."""

    stress: PreparedStress
    placement: Placement
    replications: int
    broken: Placement = ()
    """Those of its sensors that are down in any case."""

    @property
    def key(self) -> str:
        return fingerprint(code_version(), self.stress.key, self.placement, self.broken)


class Runner:
    """Plays replications on workers, and stores finished work."""

    def __init__(self, workers: Workers, store: Store, progress: Progress) -> None:
        self.workers, self.store, self.progress = workers, store, progress
        self.played = 0
        """Replications played, and not found in the store."""

    def design(self, inputs: object, make: Callable[[], Design]) -> Design:
        key, form = fingerprint(code_version(), inputs), TypeAdapter(Design)
        if not (stored := self.store.get(key)):
            stored = form.dump_json(make())
            self.store.put([(key, 0, 0, stored)])
        return form.validate_json(stored)

    def play(self, runs: Sequence[Run], activity: str = "Simulating") -> Iterator[Tally]:
        """Plays all that is missing now. The tallies are then read back one at a time, in order."""
        keys = [run.key for run in runs]
        missing: dict[tuple[str, int, int], dict[str, tuple[Run, int]]] = {}
        for run, key in zip(runs, keys, strict=True):
            stored: dict[int, list[int]] = {}
            for start, stop in self.store.ranges(key):
                stored.setdefault(start, []).append(stop)
            for start, stop in blocks(run.replications):
                reached = max((end for end in stored.get(start, ()) if end <= stop), default=start)
                if reached < stop:
                    together = missing.setdefault((run.stress.key, start, stop), {})
                    together[key] = run, reached

        jobs, destinations = [], []
        for (_, start, stop), together in missing.items():
            for first in range(0, len(together), _DESIGNS_PER_JOB):
                batch = dict(list(together.items())[first : first + _DESIGNS_PER_JOB])
                jobs.append(self._job(batch, start, stop))
                destinations.append([(key, start, stop) for key in batch])
        self._work_off(jobs, destinations, activity)
        return (self._read(key, run.replications) for run, key in zip(runs, keys, strict=True))

    def _work_off(
        self, jobs: list[Job], destinations: list[list[tuple[str, int, int]]], activity: str
    ) -> None:
        total, earlier, interrupted = sum(job.size for job in jobs), self.played, False

        def unstaffed() -> None:
            nonlocal interrupted
            interrupted = True
            self.progress.begin("Waiting for a worker to join the cluster")

        self.progress.begin(activity, total)
        with closing(self.workers.map(jobs, unstaffed)) as finished:
            for index, tallies in finished:
                self.store.put((*to, t) for to, t in zip(destinations[index], tallies, strict=True))
                if interrupted:
                    interrupted = False
                    self.progress.begin(activity, total)
                    self.progress.advance(self.played - earlier)
                self.played += jobs[index].size
                self.progress.advance(jobs[index].size)

    def _job(self, batch: dict[str, tuple[Run, int]], start: int, stop: int) -> Job:
        runs, reached = zip(*batch.values(), strict=True)
        begun = [self.store.get(key, start, end) for key, end in zip(batch, reached, strict=True)]
        stress = runs[0].stress
        placements, broken = [run.placement for run in runs], [run.broken for run in runs]
        arguments = placements, broken, range(min(reached), stop), begun
        size = sum(stop - end for end in reached)
        scenario = stress.experiment.simulator.scenario
        return Job(play_block, stress.key, stress.experiment, arguments, size, scenario)

    def _read(self, key: str, replications: int) -> Tally:
        stored = (self.store.get(key, *block) or b"" for block in blocks(replications))
        return Tally.joined(map(Tally.from_bytes, stored))
