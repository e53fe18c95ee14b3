"""One fixed logarithmic binning, so that samples pool in constant memory and in any order."""

import numpy as np

from sensorproof.core.arrays import Floats

_SMALLEST = 1e-4
_LOG_WIDTH = 0.02
BINS = 1200

EDGES: Floats = np.concatenate(([0.0], _SMALLEST * np.exp(_LOG_WIDTH * np.arange(BINS))))
"""Bins 2% wide from 1e-4 to 2.6e6. The first holds all that is smaller, the last all larger."""


def count_samples(values: Floats, weights: Floats | None = None) -> Floats:
    """Counts per bin of non-negative values."""
    position = np.log(np.clip(values, _SMALLEST / 2, EDGES[-2] * 1.01) / _SMALLEST) / _LOG_WIDTH
    bins = np.maximum(position + 1, 0).astype(np.int64)
    return np.bincount(bins.ravel(), None if weights is None else weights.ravel(), BINS).astype(
        np.float64
    )


def quantile(counts: Floats, level: float) -> float:
    """The value below which `level` of the samples lie, interpolated within its bin."""
    cumulative = np.cumsum(counts)
    if cumulative[-1] <= 0:
        return float("nan")
    wanted = min(max(level, 1e-15), 1.0) * cumulative[-1]
    found = int(np.searchsorted(cumulative, wanted))
    if found == 0:
        return 0.0
    within = 1 - (cumulative[found] - wanted) / counts[found]
    return float(EDGES[found] + within * (EDGES[found + 1] - EDGES[found]))
