"""Wraps a predictor of positioning, so that only anchors with a master's clock count.

Those that have none while all work are left out, exactly. To the loss is then added the share of
anchors that would be cut off: by the worst `survive` losses, and by one further failure, at its
chance. Only an anchor that relays can cut others off, so few sets need trying.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints, kernel, kernel_part
from sensorproof.optimize.predictors.base import Loss, Prediction, Predictor
from sensorproof.optimize.predictors.samples import Masks, count_bits, lowest_bit
from sensorproof.scenarios.sites import Placement

_MOST_SETS = 300
"""Of lost anchors that are tried. Beyond that, the worst so far stands."""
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
        sets = min(relays**self.survive, _MOST_SETS) * relays
        return self.inner.work(sensors) + 25 + sensors * (0.001 * sensors + 0.006 * sets)

    def network(self, installed: set[int]) -> tuple[set[int], float]:
        """The anchors that have the clock, and the share of them that losses would cut off."""
        anchors = np.array(sorted(installed), np.int64)
        rule = self.elected, self.max_hops or len(anchors), self.max_hops is not None
        synchronised, cut = _analyse(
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


_Rule = tuple[bool, int, bool]
"""Whether the master is elected, the most hops, and whether that is a real limit."""
_REACHED, _RELAYS, _LEFT, _FRONT, _NEXT, _GROUP, _GROUP_RELAYS = range(7)
"""Rows of sets of anchors, a bit for each."""


@kernel
def _analyse(
    rows: Ints, linked: Bools, masters: Bools, p_fail: Floats, rule: _Rule, survive: int
) -> tuple[Bools, float]:
    count, words = len(rows), len(rows) // 64 + 1
    # The last row leads to the masters.
    links, up = np.zeros((count + 1, words), np.uint64), np.zeros(words, np.uint64)
    for anchor in range(count):
        word, bit = anchor >> 6, np.uint64(1) << np.uint64(anchor & 63)
        up[word] |= bit
        links[count, word] |= bit * np.uint64(masters[rows[anchor]])
        for other in range(count):
            links[other, word] |= bit * np.uint64(linked[rows[anchor], rows[other]])
    sets, synchronised = np.zeros((7, words), np.uint64), np.zeros(count, np.bool_)
    whole = _spread(links, up, rule, sets)
    for anchor in range(count):
        synchronised[anchor] = _has(sets[_REACHED], anchor)
    # A depth-first search over sets of lost relays.
    relays, lost = np.zeros((survive + 1, words), np.uint64), np.full(survive + 1, -1)
    worst, depth, tried, fresh = 0.0, 0, 0, True
    while depth >= 0 and tried < _MOST_SETS:
        if fresh:
            reached, tried, fresh = _spread(links, up, rule, sets), tried + 1, False
            for word in range(words):
                relays[depth, word] = sets[_RELAYS, word]
            cut = 1.0 * max(whole - depth - reached, 0)
            for anchor in range(count):
                if p_fail[rows[anchor]] > 0 and _has(relays[depth], anchor):
                    _flip(up, anchor)
                    cut += p_fail[rows[anchor]] * max(
                        reached - 1 - _spread(links, up, rule, sets), 0
                    )
                    _flip(up, anchor)
            worst, lost[depth] = max(worst, cut / max(whole - depth - 1, 1)), -1
        else:
            _flip(up, lost[depth])
        lost[depth] += 1
        while lost[depth] < count and not _has(relays[depth], lost[depth]):
            lost[depth] += 1
        if depth < survive and lost[depth] < count:
            _flip(up, lost[depth])
            depth, fresh = depth + 1, True
        else:
            depth -= 1
    return synchronised, min(worst, 1.0)


@kernel_part
def _has(members: Masks, anchor: int) -> bool:
    return bool(members[anchor >> 6] >> np.uint64(anchor & 63) & np.uint64(1))


@kernel_part
def _flip(members: Masks, anchor: int) -> None:
    members[anchor >> 6] ^= np.uint64(1) << np.uint64(anchor & 63)


@kernel_part
def _spread(links: Masks, up: Masks, rule: _Rule, sets: Masks) -> int:
    """Fill in the anchors that get the clock and those that relay it, and count the first."""
    (elected, hops, limited), count, best, left = rule, len(links) - 1, 0, 0
    for word in range(len(up)):
        sets[_REACHED, word], sets[_RELAYS, word], sets[_LEFT, word] = 0, 0, up[word]
        left += count_bits(up[word])
    while left > best:
        master, most = count, -1
        for anchor in range(count * elected):
            if _has(sets[_LEFT], anchor):
                degree = 0
                for word in range(len(up) * limited):
                    degree += count_bits(links[anchor, word] & up[word])
                if degree > most:
                    master, most = anchor, degree
                if not limited:  # any master then reaches its whole group
                    break
        for word in range(len(up)):
            sets[_FRONT, word] = 0 if elected else links[count, word] & up[word]
        if elected:
            _flip(sets[_FRONT], master)
        size, left = _grow(links, up, hops, sets), 0
        for word in range(len(up)):
            sets[_LEFT, word] &= ~sets[_GROUP, word]
            left += count_bits(sets[_LEFT, word]) * elected
            if size > best:
                sets[_REACHED, word], sets[_RELAYS, word] = (
                    sets[_GROUP, word],
                    sets[_GROUP_RELAYS, word],
                )
        best = max(best, size)
    return best


@kernel_part
def _grow(links: Masks, up: Masks, hops: int, sets: Masks) -> int:
    """Breadth first from the front, into the group and its relays. Returns the group's size."""
    words, size = len(up), 0
    for word in range(words):
        sets[_GROUP, word], sets[_GROUP_RELAYS, word] = sets[_FRONT, word], 0
    for hop in range(hops + 1):
        before = size
        for word in range(words):
            sets[_NEXT, word] = 0
        for word in range(words):
            front = sets[_FRONT, word]
            while front:
                bit = lowest_bit(front)
                front, size = front ^ bit, size + 1
                anchor = 64 * word + count_bits(bit - np.uint64(1))
                for other in range(words * (hop < hops)):
                    new = links[anchor, other] & up[other] & ~sets[_GROUP, other]
                    if new:
                        sets[_GROUP, other] |= new
                        sets[_NEXT, other] |= new
                        sets[_GROUP_RELAYS, word] |= bit
        if size == before:
            break
        for word in range(words):
            sets[_FRONT, word] = sets[_NEXT, word]
    return size
