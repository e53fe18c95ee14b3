"""A survey summed up by link: an anchor and a patch of floor."""

from dataclasses import dataclass

import numpy as np

from sensorproof.calibration.ranges.measurements import Measurements, medians_by, places_of
from sensorproof.core.arrays import Bools, Floats, Ints

_WILD_SDS = 6.0
_LEAST_WILD = {False: 0.3, True: 10.0}
"""Metres, or decibels for a signal: the smallest deviation that can be wild."""
_FEWEST_TO_JUDGE = 3
_FEWEST_FOR_OWN_SCATTER = 8


@dataclass(frozen=True, eq=False)
class SurveyedLinks:
    """An item for each link, of its readings that are not wild, and then the wild ones."""

    anchor: Ints
    patch: Ints
    position: Floats
    distance: Floats
    count: Floats
    mean: Floats
    """Of the values given to `of`."""
    variance: Floats
    obstructed: Floats
    wild_anchor: Ints
    wild_size: Floats

    @classmethod
    def of(cls, survey: Measurements, errors: Floats) -> "SurveyedLinks":
        """`errors` has an item for each reading of a survey without repeats."""
        anchors = len(survey.anchors)
        key = places_of(survey.position) * anchors + survey.anchor
        deviation, wild = _wild(np.unique(key, return_inverse=True)[1], errors, survey)
        keys, link, count = np.unique(key[~wild], return_inverse=True, return_counts=True)

        def mean(values: Floats) -> Floats:
            # Rounding keeps the order of the survey's rows out of the sums' last digits.
            return np.asarray(np.bincount(link, values) / count).round(8)

        bias = mean(errors[~wild])
        patch, anchor = np.divmod(keys, anchors)
        return cls(
            anchor,
            patch,
            np.column_stack([mean(axis[~wild]) for axis in survey.position.T]),
            mean(survey.distance[~wild]),
            count.astype(np.float64),
            bias,
            mean((errors[~wild] - bias[link]) ** 2),
            mean(survey.obstructed[~wild]),
            survey.anchor[wild],
            deviation[wild].round(8),
        )


def _wild(link: Ints, errors: Floats, survey: Measurements) -> tuple[Floats, Bools]:
    """A reading is judged against its link's others or, if those are too few, its anchor's."""
    count = np.bincount(link)
    judged = count[link] >= _FEWEST_TO_JUDGE
    own = errors - medians_by(link, errors, len(count))[link]
    of_anchor = errors - medians_by(survey.anchor, errors, len(survey.anchors))[survey.anchor]
    deviation = np.where(judged, own, of_anchor)
    sd = np.zeros(len(errors))
    for anchor in range(len(survey.anchors)):
        rows = survey.anchor == anchor
        # A link's median is one of its readings, whose deviation of 0 says nothing of the scatter.
        sd[rows & judged] = _scatter(own[rows & judged & (own != 0)])
        sd[rows & ~judged] = _scatter(of_anchor[rows]) if (rows & ~judged).any() else 0.0
    of_link = 1.4826 * medians_by(link, np.abs(own), len(count))
    sd = np.maximum(sd, np.where(count >= _FEWEST_FOR_OWN_SCATTER, of_link, 0.0)[link])
    return deviation, np.abs(deviation) > np.maximum(_WILD_SDS * sd, _LEAST_WILD[survey.signal])


def _scatter(deviations: Floats) -> float:
    """A Gaussian's standard deviation, from the middle four fifths."""
    return float(np.quantile(np.abs(deviations), 0.8)) / 1.2816 if len(deviations) else 0.0
