"""Codes, held as a CSR array with a row for each point and a 1 for each sensor that hears it."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from sensorproof.core.arrays import Ints

_PAIRS_AT_ONCE = 2_000_000


def code_labels(codes: Any) -> Ints:
    """A number for each point, shared exactly by those with the same code."""
    sensors, labels = codes.sorted_indices().indices, dict[bytes, int]()
    keys = (sensors[first:last].tobytes() for first, last in pairwise(codes.indptr.tolist()))
    return np.array([labels.setdefault(key, len(labels)) for key in keys], dtype=np.int64)


def code_sizes(codes: Any) -> Ints:
    return np.asarray(np.diff(codes.indptr), dtype=np.int64)


def lookalikes(codes: Any) -> list[Ints]:
    """Each group of two or more points with one code. Those that nobody hears are a group too."""
    labels = code_labels(codes)
    shared = np.flatnonzero(np.bincount(labels)[labels] > 1)
    shared = shared[np.argsort(labels[shared], kind="stable")]
    return np.split(shared, np.flatnonzero(np.diff(labels[shared])) + 1) if len(shared) else []


def close_pairs(codes: Any, most: int) -> Iterator[Ints]:
    """Batches of the pairs that share a sensor and differ in at most `most`, shape (pairs, 2).

    A pair that shares none differs in all the sensors of both.
    """
    if not most and not lookalikes(codes):
        return
    sizes, by_sensor = code_sizes(codes), codes.T.tocsr()
    partners = np.minimum(codes @ code_sizes(by_sensor), len(sizes))
    batch = np.cumsum(partners) // _PAIRS_AT_ONCE
    for rows in np.split(np.arange(len(sizes)), np.flatnonzero(np.diff(batch)) + 1):
        common = (codes[rows] @ by_sensor).tocoo()
        first, second = rows[common.row], common.col
        close = (first < second) & (sizes[first] + sizes[second] - 2 * common.data <= most)
        if close.any():
            yield np.column_stack([first[close], second[close]])


def splitters(codes: Any, pairs: Ints) -> Any:
    """A row for each pair, with a 1 for each sensor that hears just one of the two."""
    return abs(codes[pairs[:, 0]] - codes[pairs[:, 1]])
