"""Which anchors get a master's clock, and how many of them losses would cut off.

Sets of anchors are bits, since a search asks this at every change. Only an anchor that relays can
cut others off, so few sets of lost anchors need trying.
"""

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints, kernel, kernel_part
from sensorproof.optimize.predictors.samples import Masks, count_bits, lowest_bit

MOST_SETS = 300
"""Of lost anchors that are tried. Beyond that, the worst so far stands."""
_FEW = 64
"""With up to this many anchors, three failures at once are looked at; with more, two."""
_NEGLIGIBLE = 1e-7

_Rule = tuple[bool, int, bool]
"""Whether the master is elected, the most hops, and whether that is a real limit."""
_REACHED, _RELAYS, _LEFT, _FRONT, _NEXT, _GROUP, _GROUP_RELAYS = range(7)
"""Rows of sets of anchors, a bit for each."""


@kernel
def clock_losses(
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
    chances, failures = p_fail[rows], max((3 if count <= _FEW else 2) - survive, 1)
    # A depth-first search over sets of lost relays.
    relays, lost = np.zeros((survive + 1, words), np.uint64), np.full(survive + 1, -1)
    worst, depth, tried, fresh = 0.0, 0, 0, True
    while depth >= 0 and tried < MOST_SETS:
        if fresh:
            reached, tried, fresh = _spread(links, up, rule, sets), tried + 1, False
            for word in range(words):
                relays[depth, word] = sets[_RELAYS, word]
            cut = max(whole - depth - reached, 0)
            by_chance = _cut_by_chance(links, up, rule, sets, chances, reached, failures)
            worst, lost[depth] = max(worst, (cut + by_chance) / max(whole - depth - 1, 1)), -1
        else:
            _flip(up, lost[depth])
        lost[depth] = _next(relays[depth], lost[depth], count)
        if depth < survive and lost[depth] < count:
            _flip(up, lost[depth])
            depth, fresh = depth + 1, True
        else:
            depth -= 1
    return synchronised, min(worst, 1.0)


@kernel
def _cut_by_chance(
    links: Masks, up: Masks, rule: _Rule, sets: Masks, p_fail: Floats, reached: int, most: int
) -> float:
    """The expected number of anchors cut off, by up to `most` failures of the relays in `sets`
    and of those that stand in. Each branch is of the first relay to fail: earlier ones work."""
    count, words = len(p_fail), len(up)
    relays, sound = np.zeros((most, words), np.uint64), np.zeros((most, words), np.uint64)
    failed, sizes, chance = np.full(most, -1), np.full(most, reached), np.ones(most)
    for word in range(words):
        relays[0, word] = sets[_RELAYS, word]
    expected, depth = 0.0, 0
    while depth >= 0:
        if failed[depth] >= 0:
            _flip(up, failed[depth])
            _flip(sound[depth], failed[depth])
            chance[depth] *= 1 - p_fail[failed[depth]]
        failed[depth] = anchor = _next(relays[depth], failed[depth], count)
        if anchor == count:
            depth -= 1
            continue
        _flip(up, anchor)
        own = chance[depth] * p_fail[anchor]
        if own > _NEGLIGIBLE:
            size = _spread(links, up, rule, sets)
            expected += own * (sizes[depth] - size - 1)
            if depth + 1 < most:
                depth += 1
                failed[depth], sizes[depth], chance[depth] = -1, size, own
                for word in range(words):
                    sound[depth, word] = sound[depth - 1, word]
                    relays[depth, word] = sets[_RELAYS, word] & ~sound[depth, word]
    return max(expected, 0.0)


@kernel_part
def _next(members: Masks, after: int, count: int) -> int:
    """The next member, or `count`."""
    for anchor in range(after + 1, count):
        if _has(members, anchor):
            return anchor
    return count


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
