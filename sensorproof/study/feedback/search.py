"""Local search against the simulator, in rounds.

A round draws a few new worlds and walks on from change to change that wins on them. So few worlds
are noisy, and that noise shakes the walk out of local optima, as heat does in annealing. Where the
walk ends becomes the best design only if it also wins on worlds that it has not seen. After several
rounds without that, the search cools: it goes back to the best, and uses twice the worlds.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from sensorproof.optimize.method import Search
from sensorproof.scenarios.sites import Placement
from sensorproof.study.feedback.judge import SEARCH_SCOPE, PairedLosses, SimulatedLoss
from sensorproof.study.feedback.moves import Moves

_FIRST_WORLDS = 4
_FEWEST_CHECKED = 32
_MOST_WORLDS = 512
_HELD_BYTES = 1024**3
_TRIES_PER_ROUND = 120
_BATCH = 12
"""Changes that are raced at once. It is the same on any number of workers, and so is the walk."""
_PATIENCE = 5
_WORTH_WORKERS = 2.0
"""Seconds. A search that has gone on for this long will repay starting processes."""


@dataclass(frozen=True)
class Round:
    worlds: int
    tried: int
    start: Placement
    found: Placement
    check: PairedLosses | None
    """On unseen worlds; None where nothing was found."""
    kept: bool


class FeedbackSearch:
    def __init__(self, judge: SimulatedLoss, moves: Moves, start: Placement) -> None:
        self._judge, self._moves, self._start = judge, moves, start
        self._used = 2
        fitting = 2 ** np.floor(np.log2(_HELD_BYTES / judge.world_bytes(start)))
        self._most = int(np.clip(fitting, _FIRST_WORLDS, _MOST_WORLDS))

    def rounds(self, clock: Search) -> Iterator[Round]:
        """Until time runs out, or the most worlds bring nothing either."""
        best = walked = self._start
        # A tail needs more than a handful of worlds to exist at all.
        tail = any(aim.statistic != "mean" for aim in self._judge.aims)
        size, misses = min(self._most, _FIRST_WORLDS * (8 if tail else 1)), 0
        while size <= self._most and not clock.expired:
            walked, tried = self._improve(walked, self._fresh(size), clock)
            check = None if walked == best else self._check((best, walked), size, clock)
            kept = check is not None and check.won(0.5)
            yield Round(size, tried, best, walked, check, kept)
            best, misses = (walked, 0) if kept else (best, misses + 1)
            # Before any gain, a miss more likely means too much noise than bad luck.
            patience = 1 if best == self._start else _PATIENCE
            if misses == patience or (not kept and tried < _TRIES_PER_ROUND):
                walked, size, misses = best, 2 * size, 0

    def _check(
        self, pair: tuple[Placement, Placement], size: int, clock: Search
    ) -> PairedLosses | None:
        count = max(2 * size, _FEWEST_CHECKED)
        check = self._judge.duel(pair, self._fresh(count), SEARCH_SCOPE, clock)
        if check and check.gain.value > 0 and not check.won(0.95):  # promising, but unclear
            return self._judge.duel(pair, self._fresh(4 * count), SEARCH_SCOPE, clock)
        return check

    def _fresh(self, count: int) -> range:
        self._used += count
        return range(self._used - count, self._used)

    def _improve(self, best: Placement, worlds: range, clock: Search) -> tuple[Placement, int]:
        [(standard, _)] = self._judge.race([best], worlds, None)
        neighbours, tried = self._moves.promising(best, clock), 0
        while tried < _TRIES_PER_ROUND and not clock.expired:
            if not (batch := list(islice(neighbours, _BATCH))):
                break
            if clock.elapsed > _WORTH_WORKERS:
                self._judge.workers.engage()
            tried, winners = tried + len(batch), []
            outcomes = self._judge.race(batch, worlds, standard)
            for neighbour, (losses, won) in zip(batch, outcomes, strict=True):
                own, other = losses[-1], standard[len(losses) - 1]
                if own is not None and other is not None:
                    self._moves.learn(best, neighbour, own - other)
                    winners += [(own, neighbour, losses)] * won
            if winners:
                ranked = [(neighbour, losses) for _, neighbour, losses in sorted(winners)]
                before, (best, standard) = best, ranked[0]
                # The other winners' changes are likely to win again, on top of this one.
                again = [self._moves.repeated(before, other, best) for other, _ in ranked[1:]]
                neighbours = chain(filter(None, again), self._moves.promising(best, clock))
        return best, tried
