"""The distribution of links' lasting biases in bands of distance, and their normal scores."""

import numpy as np
from scipy import optimize

from sensorproof.core.arrays import Floats, Ints
from sensorproof.sim.calibration import slice_means
from sensorproof.sim.trilateration.links import normal
from sensorproof.sim.trilateration.survey_fit import SLICES, Band, Bands

LINKS_PER_BAND = 40
_MOST_BANDS = 5
_FEWEST_LINKS_OF_A_PLACE = 10
_SHUFFLES = 100
_HARMONICS = 2
_PRIOR_PAIRS = 20.0
"""Pairs of links that are imagined not to correlate, which steadies a small survey."""


def fit_bands(
    distance: Floats, bias: Floats, variance: Floats, count: Floats
) -> tuple[Bands, Floats]:
    """The bands of these links, and each link's bias as a normal score within its band."""
    ascending = np.sort(distance)
    wanted = int(np.clip(len(ascending) // LINKS_PER_BAND, 1, _MOST_BANDS))
    cuts = np.unique(ascending[np.arange(1, wanted) * len(ascending) // wanted])
    starts = [0.0, *cuts[cuts > ascending[0]]]
    bands, scores = [], np.empty(len(bias))
    for start, end in zip(starts, [*starts[1:], np.inf], strict=True):
        rows = np.flatnonzero((distance >= start) & (distance < end))
        rows = rows[np.argsort(bias[rows], kind="stable")]
        lasting, noise = _without_averaged_noise(bias[rows], variance[rows], count[rows])
        biases = slice_means(lasting, SLICES).round(4).tolist()
        sds = np.sqrt(np.abs(slice_means(noise, SLICES))).round(4).tolist()
        bands.append(Band(start=start, links=len(rows), biases=tuple(biases), sds=tuple(sds)))
        ranks = (np.searchsorted(bias[rows], bias[rows], side) for side in ("left", "right"))
        scores[rows] = normal(sum(ranks, np.zeros(1)) / (2 * len(rows)))
    return tuple(bands), scores


def _without_averaged_noise(bias: Floats, variance: Floats, count: Floats) -> tuple[Floats, Floats]:
    """The mean of a few readings still holds noise. That moves over, and the total stays."""
    if not (count > 1).any() or not bias.var():
        return bias, variance
    noise = (variance * count).sum() / (count - 1).sum()
    moved = min(noise * float(np.mean(1 / count)), float(bias.var()))
    return bias.mean() + (bias - bias.mean()) * np.sqrt(1 - moved / bias.var()), variance + moved


def place_scales(bias: Floats, patch: Ints) -> Floats | None:
    """For each link, the root mean square of its place's biases, over that of all.

    None unless places have links enough to show it, and differ more than shuffled links would.
    """
    place, count = np.unique(patch, return_inverse=True, return_counts=True)[1:]
    if np.median(count) < _FEWEST_LINKS_OF_A_PLACE or not bias.any():
        return None

    def scales(values: Floats) -> Floats:
        return np.sqrt(np.bincount(place, values**2) / count / np.mean(values**2)).clip(0.1)

    generator = np.random.default_rng(0)
    shuffled = [np.log(scales(generator.permutation(bias))).var() for _ in range(_SHUFFLES)]
    differ = np.log(scales(bias)).var() > np.quantile(shuffled, 0.9)
    return scales(bias)[place] if differ else None


def place_correlations(scores: Floats, patch: Ints, bearing: Floats, most: float) -> list[float]:
    """Of two links to one patch: the constant part, then those in the cosines of their angle.

    This is least squares on the products of all such pairs, from sums by patch. Together the parts
    come to `most` at the most.
    """

    def paired(weights: Floats, order: int) -> float:
        """The sum over pairs of both weights and the cosine of `order` times their angle."""
        sums = (np.bincount(patch, weights * wave(order * bearing)) for wave in (np.cos, np.sin))
        return float(sum(own @ own for own in sums) - weights @ weights)

    orders = np.arange(_HARMONICS + 1)
    plain = np.array([paired(np.ones(len(scores)), order) for order in range(2 * _HARMONICS + 1)])
    normal_matrix = (plain[orders[:, None] + orders] + plain[abs(orders[:, None] - orders)]) / 2
    root = np.linalg.cholesky(normal_matrix + _PRIOR_PAIRS * np.eye(len(orders)))
    products = np.array([paired(scores, order) for order in orders.tolist()])
    parts = optimize.nnls(root.T, np.linalg.solve(root, products))[0]
    # Parts cannot be negative, so chance alone would add up. Each gives up its standard error.
    parts = (parts - np.sqrt(2 * np.diag(np.linalg.inv(root @ root.T)))).clip(0)
    parts *= min(1.0, most / max(parts.sum(), 1e-9))
    return [float(part) for part in np.floor(parts * 1000) / 1000]


def correlation(scores: Floats, group: Ints) -> float:
    """The mean product of two different scores of one group."""
    size = np.bincount(group)
    products = (np.bincount(group, scores) ** 2).sum() - (scores**2).sum()
    return round(float(np.clip(products / max((size * (size - 1)).sum(), 1), 0, 1)), 3)
