"""Plays replications for a search: on streams of its own, on all workers, and stored nowhere."""

import itertools
from collections.abc import Sequence
from contextlib import closing
from typing import Any, Protocol

import numpy as np

from sensorproof.core.tally import Tally
from sensorproof.execution.blocks import play_search_block
from sensorproof.execution.runner import PreparedStress
from sensorproof.execution.workers.base import Job, Workers
from sensorproof.scenarios.sites import Placement

_FIRST_WAVE = 16
_SMALLEST_BLOCK, _MOST_BLOCKS = 4, 16


class SearchClock(Protocol):
    @property
    def elapsed(self) -> float: ...

    @property
    def remaining(self) -> float: ...


def results_in_order(workers: Workers, jobs: Sequence[Job]) -> list[Any]:
    with closing(workers.map(jobs)) as finished:
        results = dict(finished)
    return [results[index] for index in range(len(jobs))]


def play_for_search(
    workers: Workers,
    stresses: Sequence[PreparedStress],
    placements: Sequence[Placement],
    replications: range,
    scope: str,
    clock: SearchClock | None = None,
    broken: Sequence[Placement] | None = None,
) -> list[list[Tally]]:
    """For each stress, a tally for each placement.

    With a `clock`, only as many of the `replications` are played as it leaves time for, and at
    least the first few. The blocks do not depend on the workers, so neither does any sum.
    """
    blocks: list[list[list[Tally]]] = [[] for _ in stresses]
    done, size, began = 0, _FIRST_WAVE, clock.elapsed if clock else 0.0
    while wave := replications[done : done + size]:
        count = min(max(len(wave) // _SMALLEST_BLOCK, 1), _MOST_BLOCKS)
        cuts = np.linspace(0, len(wave), count + 1).astype(int).tolist()
        jobs = [
            Job(
                play_search_block,
                stress.key,
                stress.experiment,
                (list(placements), broken and list(broken), wave[start:stop], scope),
                stop - start,
                stress.experiment.simulator.scenario,
            )
            for stress in stresses
            for start, stop in itertools.pairwise(cuts)
        ]
        for number, tallies in enumerate(results_in_order(workers, jobs)):
            blocks[number // count].append(tallies)
        done += len(wave)
        size = 3 * done
        if clock:
            size = min(size, int(clock.remaining * done / max(clock.elapsed - began, 1e-9)))
            size *= size >= done / 8
    return [[Tally.joined(own) for own in zip(*played, strict=True)] for played in blocks]
