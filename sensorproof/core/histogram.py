"""One fixed logarithmic binning, so that samples pool in constant memory and in any order."""

import math

import numpy as np

from sensorproof.core.arrays import Floats

_SMALLEST = 1e-4
_LOG_WIDTH = 0.02
BINS = 1200

EDGES: Floats = np.concatenate(([0.0], _SMALLEST * np.exp(_LOG_WIDTH * np.arange(BINS))))
"""Bins 2% wide from 1e-4 to 2.6e6. The first holds all that is smaller, the last all larger."""


def count_samples(values: Floats, weights: Floats | None = None) -> Floats:
    """Counts per bin of non-negative values."""
    position = np.log(np.minimum(np.maximum(values.ravel(), _SMALLEST / 2), EDGES[-1] / 1.01))
    position *= 1 / _LOG_WIDTH
    position -= math.log(_SMALLEST) / _LOG_WIDTH - 1
    bins = np.maximum(position, 0, out=position).astype(np.int64)
    counts = np.bincount(bins, None if weights is None else weights.ravel(), BINS)
    return counts.astype(np.float64, copy=False)


def quantile(counts: Floats, level: float) -> float:
    """The value below which `level` of the samples lie, interpolated within its bin."""
    cumulative = counts.cumsum()
    if cumulative[-1] <= 0:
        return float("nan")
    wanted = min(max(level, 1e-15), 1.0) * cumulative[-1]
    found = int(cumulative.searchsorted(wanted))
    if found == 0:
        return 0.0
    within = 1 - (cumulative[found] - wanted) / counts[found]
    return float(EDGES[found] + within * (EDGES[found + 1] - EDGES[found]))
