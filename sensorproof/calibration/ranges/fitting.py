"""Ranges measured at known positions, and the noise model that they imply."""

from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.sim.calibration import slice_means
from sensorproof.sim.trilateration.calibrated import SLICES, Band, Bands, RangeErrors
from sensorproof.sim.trilateration.links import normal, patch_numbers
from sensorproof.sim.trilateration.noise import PATCH

LINKS_PER_BAND = 40
_MOST_BANDS = 5
_FEWEST_LINKS_OF_A_KIND = 10


@dataclass(frozen=True, eq=False)
class Survey:
    """One item for each measured range, but for the anchors' own. Metres."""

    anchor_ids: tuple[str, ...]
    anchors: Floats
    """Shape (anchors, 3)."""
    anchor: Ints
    position: Floats
    """The tag's true position, shape (ranges, 3)."""
    range: Floats
    obstructed: Floats
    """1 without line of sight, 0 with it, NaN where the survey does not say."""

    @property
    def distance(self) -> Floats:
        return np.asarray(np.linalg.norm(self.position - self.anchors[self.anchor], axis=1))

    @property
    def error(self) -> Floats:
        return self.range - self.distance

    def take(self, rows: Bools | Ints) -> "Survey":
        columns = (self.position[rows], self.range[rows], self.obstructed[rows])
        return Survey(self.anchor_ids, self.anchors, self.anchor[rows], *columns)


@dataclass(frozen=True, eq=False)
class _SurveyedLinks:
    anchor: Ints
    patch: Ints
    distance: Floats
    bias: Floats
    variance: Floats
    obstructed: Floats


def fit_range_errors(survey: Survey) -> RangeErrors:
    """Every link counts once, however long the tag stayed there."""
    links = _links_of(survey)
    kinds = [links.obstructed <= 0.5, links.obstructed > 0.5]
    labelled = all(kind.sum() >= _FEWEST_LINKS_OF_A_KIND for kind in kinds)
    clear, obstructed = (_bands(links, kind) if labelled else None for kind in kinds)
    bands = _bands(links, np.ones(len(links.bias), dtype=bool))
    scores = _normal_scores(links, bands)
    of_anchor = _correlation(scores, links.anchor)
    return RangeErrors(
        format=1,
        model="range-errors",
        patch=PATCH,
        anchor_correlation=of_anchor,
        patch_correlation=min(_correlation(scores, links.patch), 1 - of_anchor),
        bands=bands,
        clear=clear,
        obstructed=obstructed,
    )


def _links_of(survey: Survey) -> _SurveyedLinks:
    _, patches = np.unique(patch_numbers(survey.position, PATCH), return_inverse=True)
    keys, link, count = np.unique(
        patches * len(survey.anchors) + survey.anchor, return_inverse=True, return_counts=True
    )

    def mean(values: Floats) -> Floats:
        # Rounding keeps the order of the survey's rows out of the sums' last digits.
        return np.asarray(np.bincount(link, values) / count).round(8)

    error = survey.error
    bias = mean(error)
    variance = mean((error - bias[link]) ** 2)
    patch, anchor = np.divmod(keys, len(survey.anchors))
    return _SurveyedLinks(
        anchor, patch, mean(survey.distance), bias, variance, mean(survey.obstructed)
    )


def _bands(links: _SurveyedLinks, chosen: Bools) -> Bands:
    ascending = np.sort(links.distance[chosen])
    wanted = int(np.clip(len(ascending) // LINKS_PER_BAND, 1, _MOST_BANDS))
    cuts = np.unique(ascending[np.arange(1, wanted) * len(ascending) // wanted])
    starts = [0.0, *cuts[cuts > ascending[0]]]
    bands = []
    for start, end in zip(starts, [*starts[1:], np.inf], strict=True):
        rows = np.flatnonzero(chosen & (links.distance >= start) & (links.distance < end))
        rows = rows[np.argsort(links.bias[rows], kind="stable")]
        biases = slice_means(links.bias[rows], SLICES)
        sds = np.sqrt(np.abs(slice_means(links.variance[rows], SLICES)))
        bands.append(
            Band(
                start=start,
                links=len(rows),
                biases=tuple(biases.round(4).tolist()),
                sds=tuple(sds.round(4).tolist()),
            )
        )
    return tuple(bands)


def _normal_scores(links: _SurveyedLinks, bands: Bands) -> Floats:
    """Each bias by its rank within its band."""
    band = np.searchsorted([band.start for band in bands[1:]], links.distance, side="right")
    scores = np.empty(len(band))
    for number in range(len(bands)):
        biases = links.bias[band == number]
        ranks = (np.searchsorted(np.sort(biases), biases, side) for side in ("left", "right"))
        scores[band == number] = normal(sum(ranks, np.zeros(1)) / (2 * len(biases)))
    return scores


def _correlation(scores: Floats, group: Ints) -> float:
    """The mean product of two different scores of one group."""
    size = np.bincount(group)
    products = (np.bincount(group, scores) ** 2).sum() - (scores**2).sum()
    return round(float(np.clip(products / max((size * (size - 1)).sum(), 1), 0, 1)), 3)
