"""One fixed logarithmic binning, so that samples pool in constant memory and in any order."""

import math

import numpy as np

from sensorproof.core.arrays import Floats

_SMALLEST = 1e-4
_LOG_WIDTH = 0.02
_STANDS_OUT = 2.0
BINS = 1200

EDGES: Floats = np.concatenate(([0.0], _SMALLEST * np.exp(_LOG_WIDTH * np.arange(BINS))))
"""Bins 2% wide from 1e-4 to 2.6e6. The first holds all that is smaller, the last all larger."""
ENDLESS = float(EDGES[-3])
"""A quantile this large stands for infinite samples."""


def count_samples(values: Floats, weights: Floats | None = None) -> Floats:
    """Counts per bin of non-negative values."""
    position = np.log(np.minimum(np.maximum(values.ravel(), _SMALLEST / 2), EDGES[-1] / 1.01))
    position *= 1 / _LOG_WIDTH
    position -= math.log(_SMALLEST) / _LOG_WIDTH - 1
    bins = np.maximum(position, 0, out=position).astype(np.int64)
    counts = np.bincount(bins, None if weights is None else weights.ravel(), BINS)
    return counts.astype(np.float64, copy=False)


def _find(counts: Floats, level: float) -> tuple[int, float]:
    """The bin that holds a quantile, and the share of that bin's samples below it."""
    cumulative = counts.cumsum()
    wanted = min(max(level, 1e-15), 1.0) * cumulative[-1]
    found = int(cumulative.searchsorted(wanted))
    return found, 1 - (cumulative[found] - wanted) / counts[found]


def quantile(counts: Floats, level: float) -> float:
    """The value below which `level` of the samples lie, interpolated within its bin."""
    if not counts.any():
        return float("nan")
    found, within = _find(counts, level)
    return float(EDGES[found] + within * (EDGES[found + 1] - EDGES[found])) if found else 0.0


def bracket(counts: Floats, level: float) -> tuple[float, float]:
    """Where a quantile may lie. A bin that stands out from a neighbour may hold one repeated value
    anywhere within it, so there interpolation says nothing."""
    found = _find(counts, level)[0]
    if found and counts[found] > _STANDS_OUT * counts[found - 1 : found + 2].min():
        return float(EDGES[found]), float(EDGES[found + 1])
    value = quantile(counts, level)
    return value, value


def tail(bins: Floats, level: float) -> tuple[float, int, float]:
    """From each bin's weight and weighted total: the mean beyond the quantile at `level`, the bin
    that holds that quantile, and how far binning may have put the mean off."""
    weights, totals = bins
    found, below = _find(weights, level)
    size = (1 - level) * weights.sum()
    mean = (totals[found + 1 :].sum() + (1 - below) * totals[found]) / size
    return float(mean), found, float(_LOG_WIDTH * below * (1 - below) * totals[found] / size)
