"""Which rows of a long table were read together, as one attempt at a fix."""

from dataclasses import dataclass

import numpy as np

from sensorproof.calibration.ranges.measurements import medians_by, numbered
from sensorproof.core.arrays import Bools, Floats, Ints

_MOVED = 0.5
"""Metres that a tag may move within one attempt."""
_SLACK = 1.3
"""Rows are in rounds if that makes no more attempts than this many times the fewest possible."""


@dataclass(frozen=True, eq=False)
class Grouping:
    """An item for each row of the table, and then for each copy of one."""

    row: Ints
    attempt: Ints
    repeat: Bools
    rule: str


def group_rows(anchor: Ints, position: Floats, label: Ints | None) -> Grouping:
    """By a `label` that rows share, such as their time; else by their order; else by place."""
    rows, never = np.arange(len(anchor)), np.zeros(len(anchor), dtype=bool)
    place = _exact_places(position)
    if label is not None:
        moment = numbered(label * (place.max() + 1) + place)
        turn = _turns(moment * (anchor.max() + 1) + anchor)
        attempt = _in_order_of_appearance(moment * (turn.max() + 1) + turn)
        if len(anchor) >= 2 * (attempt.max() + 1):
            return Grouping(rows, attempt, never, "Rows with the same time make one attempt.")
    link = numbered(place * (anchor.max() + 1) + anchor)
    count = np.bincount(link)
    fewest = np.zeros(place.max() + 1, dtype=np.int64)
    np.maximum.at(fewest, place, count[link])
    attempt = _rounds(anchor, position)
    if attempt[-1] + 1 <= _SLACK * fewest.sum():
        rule = "Successive rows make one attempt, until an anchor comes again or the tag moves on."
        return Grouping(rows, attempt, never, rule)
    return _by_place(place, link, count)


def _exact_places(position: Floats) -> Ints:
    place = np.zeros(len(position), dtype=np.int64)
    for axis in position.T:
        own = numbered(np.rint(axis * 1e6).astype(np.int64))
        place = numbered(place * (own.max() + 1) + own)
    return place


def _in_order_of_appearance(keys: Ints) -> Ints:
    _, first, number = np.unique(keys, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[number]


def _turns(keys: Ints) -> Ints:
    """How many earlier rows have the same key."""
    order = np.argsort(keys, kind="stable")
    turn = np.empty(len(keys), dtype=np.int64)
    turn[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return turn


def _rounds(anchor: Ints, position: Floats) -> Ints:
    attempts, number, last_in = [], 0, [-1] * (int(anchor.max()) + 1)
    xs, ys = position[:, 0].tolist(), position[:, 1].tolist()
    start_x, start_y = xs[0], ys[0]
    for own, x, y in zip(anchor.tolist(), xs, ys, strict=True):
        if last_in[own] == number or abs(x - start_x) > _MOVED or abs(y - start_y) > _MOVED:
            number, start_x, start_y = number + 1, x, y
        last_in[own] = number
        attempts.append(number)
    return np.array(attempts, dtype=np.int64)


def _by_place(place: Ints, link: Ints, count: Ints) -> Grouping:
    """A place has as many attempts as its usual link has rows. A shorter link starts again."""
    order = np.argsort(link, kind="stable")
    first = np.cumsum(count) - count
    place_of = place[order[first]]
    wanted = np.ceil(medians_by(place_of, count.astype(float), place.max() + 1)).astype(np.int64)
    start, turn = np.cumsum(wanted) - wanted, _turns(link)
    short = np.repeat(np.arange(len(count)), np.maximum(wanted[place_of] - count, 0))
    later = count[short] + _turns(short)
    return Grouping(
        np.append(np.arange(len(link)), order[first[short] + later % count[short]]),
        np.append(
            np.where(turn < wanted[place], start[place] + turn, -1), start[place_of[short]] + later
        ),
        np.arange(len(link) + len(short)) >= len(link),
        "The rows are not in rounds, so an attempt takes one reading of each anchor at a place.",
    )
