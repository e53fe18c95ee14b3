"""Maps of where each anchor's links err, by simple kriging of their normal scores.

Scores have a Matérn 3/2 covariance and a nugget. Its two numbers are shared by all anchors, and are
those that best predict each link from the anchor's others.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from sensorproof.core.arrays import Floats, Ints
from sensorproof.sim.trilateration.survey_fit import BiasMap

_NEIGHBOURS = 10
_SHARES = (0.2, 0.4, 0.6, 0.8, 0.92)
_LENGTHS = (1.0, 2.0, 4.0, 8.0, 16.0)
_TRIAL_LINKS = 500
_LEAST_GAIN = 3.0
"""In log-likelihood over independent links. Below it, a map would show chance alone."""
_MOST_CELLS = 120_000
"""Of all maps together."""


@dataclass(frozen=True)
class Covariance:
    share: float
    """Of a score's variance that its neighbours share."""
    length: float
    """Metres."""

    def at(self, apart: Floats) -> Floats:
        scaled = apart * (math.sqrt(3) / self.length)
        return np.asarray(self.share * (1 + scaled) * np.exp(-scaled))


@dataclass(frozen=True, eq=False)
class _Neighbours:
    """The links nearest to each of some places. One that is lacking is very far away."""

    apart: Floats
    among: Floats
    scores: Floats

    @classmethod
    def of(cls, links: Floats, scores: Floats, places: Floats, skip: int = 0) -> "_Neighbours":
        apart, rows = KDTree(links).query(places, np.arange(1, _NEIGHBOURS + 1) + skip)
        lacking = rows == len(links)
        near = np.append(links, [[0, 0]], axis=0)[rows]
        x, y = near[..., 0] + lacking * 1e6 * np.arange(1, _NEIGHBOURS + 1), near[..., 1]
        among = np.hypot(x[:, :, None] - x[:, None], y[:, :, None] - y[:, None])
        return cls(np.where(lacking, 1e6, apart), among, np.append(scores, 0.0)[rows])

    def predict(self, covariance: Covariance) -> tuple[Floats, Floats]:
        """The mean and the variance of the score at each place."""
        towards = covariance.at(self.apart)
        among = covariance.at(self.among) + (1 - covariance.share) * np.eye(_NEIGHBOURS)
        weights = np.linalg.solve(among, towards[..., None])[..., 0]
        return (weights * self.scores).sum(axis=1), 1 - (weights * towards).sum(axis=1)


def fit_covariance(anchor: Ints, position: Floats, scores: Floats) -> Covariance | None:
    """None if links near one another are not shown to err alike."""
    neighbours, truth = _left_out(anchor, position, scores, _trial_rows(len(anchor)))

    def gain(covariance: Covariance) -> float:
        mean, variance = neighbours.predict(covariance)
        return float((truth**2 - (truth - mean) ** 2 / variance - np.log(variance)).sum() / 2)

    gains = {
        c: gain(c) for c in itertools.starmap(Covariance, itertools.product(_SHARES, _LENGTHS))
    }
    best = max(gains, key=gains.__getitem__)
    return best if gains[best] > _LEAST_GAIN else None


def explained(anchor: Ints, position: Floats, scores: Floats, covariance: Covariance) -> float:
    """The share of a score's variance that the anchor's other links predict."""
    neighbours, truth = _left_out(anchor, position, scores, _trial_rows(len(anchor)))
    return float(1 - np.mean((truth - neighbours.predict(covariance)[0]) ** 2) / np.mean(truth**2))


def _trial_rows(links: int) -> Ints:
    return np.flatnonzero(np.random.default_rng(0).permutation(links) < _TRIAL_LINKS)


def surprises(
    anchor: Ints, position: Floats, scores: Floats, rows: Ints, covariance: Covariance
) -> Floats:
    """For these links, ascending, what the anchor's others fail to predict, as a normal score."""
    neighbours, truth = _left_out(anchor, position, scores, rows)
    mean, variance = neighbours.predict(covariance)
    found = np.empty(len(rows))
    found[np.argsort(anchor[rows], kind="stable")] = (truth - mean) / np.sqrt(variance)
    return found


def _left_out(
    anchor: Ints, position: Floats, scores: Floats, rows: Ints
) -> tuple[_Neighbours, Floats]:
    """In order of anchor."""
    parts, truth = [], []
    for number in np.unique(anchor[rows]):
        own, asked = anchor == number, rows[anchor[rows] == number]
        parts.append(_Neighbours.of(position[own, :2], scores[own], position[asked, :2], skip=1))
        truth.append(scores[asked])
    joined = (np.concatenate([getattr(p, n) for p in parts]) for n in ("apart", "among", "scores"))
    return _Neighbours(*joined), np.concatenate(truth)


def bias_map(
    position: Floats, scores: Floats, covariance: Covariance, surprise: float, maps: int
) -> BiasMap:
    """Of one anchor's links, out to where they tell nothing. There are `maps` in all.

    `surprise` is how much larger than kriging expects its errors have proved to be.
    """
    margin = 2 * covariance.length
    corner = position[:, :2].min(axis=0) - margin
    size = position[:, :2].max(axis=0) + margin - corner
    step = round(max(min(covariance.length / 4, 1), math.sqrt(size.prod() * maps / _MOST_CELLS)), 2)
    corner, (columns, rows) = corner.round(2), np.ceil(size / step).astype(int) + 1
    cells = corner + step * np.indices((rows, columns)).reshape(2, -1).T[:, ::-1]
    mean, variance = np.zeros(len(cells)), np.ones(len(cells))
    near = KDTree(position[:, :2]).query(cells)[0] <= margin
    mean[near], variance[near] = _Neighbours.of(position[:, :2], scores, cells[near]).predict(
        covariance
    )
    sd = np.where(near, surprise * np.sqrt(variance), 1.0)
    means, sds = (tuple(np.rint(100 * own).astype(int).tolist()) for own in (mean, sd))
    return BiasMap(corner=tuple(corner), step=step, columns=int(columns), means=means, sds=sds)
