"""Local search against the simulator, in rounds.

A round draws a few new worlds and walks on from change to change that wins on them. So few worlds
are noisy, and that noise shakes the walk out of local optima, as heat does in annealing. Where the
walk ends becomes the best design only if it also wins on worlds that it has not seen. After several
rounds without that, the search cools: it goes back to the best, and uses twice the worlds.
"""

import itertools
import tracemalloc
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sensorproof.analysis.aims import Aim
from sensorproof.analysis.estimates import Estimate, combine
from sensorproof.core.streams import Streams
from sensorproof.core.tally import Tally
from sensorproof.optimize.method import Search
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.experiment import Experiment
from sensorproof.sim.simulator import World
from sensorproof.study.feedback.moves import Moves

Worlds = Sequence[tuple[Streams, World]]

_SCOPE = "feedback search"
_FIRST_WORLDS = 4
_FEWEST_CHECKED = 32
_MOST_WORLDS = 512
_HELD_BYTES = 1024**3
_TRIES_PER_ROUND = 100
_PATIENCE = 5
_STAGES = (16, 8, 4, 2, 1)
"""A change is compared on these fractions of the round's worlds, one over each."""


@dataclass(frozen=True)
class Duel:
    """Two placements' losses on the same worlds."""

    before: Estimate
    after: Estimate
    replications: int

    @property
    def gain(self) -> Estimate:
        return combine([self.before, self.after], [1.0, -1.0])

    def won(self, confidence: float) -> bool:
        return self.gain.interval(confidence)[0] > 1e-9 * abs(self.before.value)


@dataclass(frozen=True)
class Round:
    worlds: int
    tried: int
    start: Placement
    found: Placement
    check: Duel | None
    """On unseen worlds; None where nothing was found."""
    kept: bool


def duel(
    experiment: Experiment,
    aim: Aim,
    placements: tuple[Placement, Placement],
    worlds: Iterable[tuple[Streams, World]],
) -> Duel | None:
    tallies = experiment.play(placements, worlds)
    before, after = map(aim.loss, tallies)
    return Duel(before, after, tallies[0].replications) if before and after else None


def until_expired(replications: Iterable[int], clock: Search, least: int) -> Iterator[int]:
    for done, replication in enumerate(replications):
        if done >= least and clock.expired:
            return
        yield replication


class FeedbackSearch:
    def __init__(self, experiment: Experiment, aim: Aim, moves: Moves, start: Placement) -> None:
        self._experiment, self._aim, self._moves, self._start = experiment, aim, moves, start
        self._unused = itertools.count()
        self._most = self._most_worlds(start)

    def rounds(self, clock: Search) -> Iterator[Round]:
        """Until time runs out, or the most worlds bring nothing either."""
        best = walked = self._start
        # A tail needs more than a handful of worlds to exist at all.
        size = min(self._most, _FIRST_WORLDS * (1 if self._aim.statistic == "mean" else 8))
        misses = 0
        while size <= self._most and not clock.expired:
            walked, tried = self._improve(walked, list(self._fresh(size, clock)), clock)
            check = None if walked == best else self._check((best, walked), size, clock)
            kept = check is not None and check.won(0.5)
            yield Round(size, tried, best, walked, check, kept)
            best, misses = (walked, 0) if kept else (best, misses + 1)
            # Before any gain, a miss more likely means too much noise than bad luck.
            patience = 1 if best == self._start else _PATIENCE
            if misses == patience or (not kept and tried < _TRIES_PER_ROUND):
                walked, size, misses = best, 2 * size, 0

    def _check(self, pair: tuple[Placement, Placement], size: int, clock: Search) -> Duel | None:
        count = max(2 * size, _FEWEST_CHECKED)
        check = duel(self._experiment, self._aim, pair, self._fresh(count, clock))
        if check and check.gain.value > 0 and not check.won(0.95):  # promising, but unclear
            return duel(self._experiment, self._aim, pair, self._fresh(4 * count, clock))
        return check

    def _fresh(self, count: int, clock: Search | None = None) -> Iterator[tuple[Streams, World]]:
        replications = (
            until_expired(range(count), clock, min(count, _FEWEST_CHECKED // 4))
            if clock
            else range(count)
        )
        return self._experiment.worlds((next(self._unused) for _ in replications), _SCOPE)

    def _most_worlds(self, placement: Placement) -> int:
        """As many as fit in memory, judged by one played after the kernels have loaded."""
        self._experiment.play([placement], self._fresh(1))
        already_tracing = tracemalloc.is_tracing()
        tracemalloc.start()
        before = tracemalloc.get_traced_memory()[0]
        held = list(self._fresh(1))
        self._experiment.play([placement], held)
        size = max(tracemalloc.get_traced_memory()[0] - before, 1)
        if not already_tracing:
            tracemalloc.stop()
        return int(np.clip(2 ** np.floor(np.log2(_HELD_BYTES / size)), 4, _MOST_WORLDS))

    def _improve(self, best: Placement, worlds: Worlds, clock: Search) -> tuple[Placement, int]:
        standard, neighbours = (
            list(self._stages(best, worlds)),
            self._moves.promising(best, clock),
        )
        for tried in range(_TRIES_PER_ROUND):
            if clock.expired or (neighbour := next(neighbours, None)) is None:
                return best, tried
            losses, won = self._race(neighbour, worlds, standard)
            if (own := losses[-1]) and (other := standard[len(losses) - 1]):
                self._moves.learn(best, neighbour, own.value - other.value)
            if won:
                best, standard, neighbours = (
                    neighbour,
                    losses,
                    self._moves.promising(neighbour, clock),
                )
        return best, _TRIES_PER_ROUND

    def _stages(self, placement: Placement, worlds: Worlds) -> Iterator[Estimate | None]:
        tally, played = Tally(), 0
        for stop in sorted({max(len(worlds) // share, 1) for share in _STAGES}):
            self._experiment.play([placement], worlds[played:stop], [tally])
            played = stop
            yield self._aim.loss(tally)

    def _race(
        self, placement: Placement, worlds: Worlds, standard: Sequence[Estimate | None]
    ) -> tuple[list[Estimate | None], bool]:
        """The placement's losses for as many stages as it keeps up, and whether it wins."""
        losses: list[Estimate | None] = []
        for own, other in zip(self._stages(placement, worlds), standard, strict=True):
            losses.append(own)
            # A tie on few worlds may only mean that nothing rare has happened yet.
            lag = own.value - other.value if own and other else -np.inf
            if lag > 0 or (lag == 0 and len(standard) - len(losses) < 2):
                return losses, False
        return losses, bool(own and other)
