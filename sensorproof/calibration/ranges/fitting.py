"""The noise model that a survey implies. Every link counts once, however long the tag stayed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sensorproof.calibration.ranges import kriging
from sensorproof.calibration.ranges.bands import (
    correlation,
    fit_bands,
    place_correlations,
    place_scales,
)
from sensorproof.calibration.ranges.hearing import Opportunities, WallCounter
from sensorproof.calibration.ranges.measurements import Measurements, medians_by, places_of
from sensorproof.calibration.ranges.surveyed_links import SurveyedLinks
from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.sim.calibration import slice_means
from sensorproof.sim.trilateration.noise import PATCH
from sensorproof.sim.trilateration.survey_fit import (
    NEAREST,
    AnchorErrors,
    Errors,
    Level,
    PathLoss,
    RangeErrors,
    Trend,
    Wild,
)

LEAST_EXPONENT = 0.5
_FEWEST_LINKS_OF_A_KIND = 10
_SLICES = 50
"""How many values stand for the sizes of wild readings, or the scales of places."""
_SURPRISES = 5000


def fit_range_errors(survey: Measurements, walls_between: WallCounter | None = None) -> RangeErrors:
    """For new sites and for the surveyed anchors; given `walls_between`, both with walls too."""
    opportunities = Opportunities.of(survey, walls_between) if survey.makes_fixes else None
    survey = survey.readings(~survey.repeat)
    ideal = survey.distance
    if survey.signal:
        exponent = round(max(path_loss_exponent(survey), LEAST_EXPONENT), 3)
        ideal = -10 * exponent * np.log10(np.maximum(survey.distance, NEAREST))
    links = SurveyedLinks.of(survey, survey.value - ideal)
    path_loss = _path_loss(survey.anchor_ids, links, exponent) if survey.signal else None
    if path_loss:
        links = replace(links, mean=links.mean - path_loss.level.dbm)
    plain = _Fit(survey, links, opportunities)
    walled = None
    if walls_between:
        walled = replace(plain, walls=walls_between(survey.anchors, links.anchor, links.position))
    positions = map(tuple, survey.anchors[:, :2].round(3).tolist())
    return RangeErrors(
        format=1,
        model="range-errors",
        patch=PATCH,
        **dict(plain.new_sites()),
        path_loss=path_loss,
        positions=dict(zip(survey.anchor_ids, positions, strict=True)),
        heights=bool((survey.position[:, 2] != survey.anchors[survey.anchor, 2]).any()),
        installed=plain.installed(),
        walled=walled and walled.new_sites(),
        installed_walled=walled and walled.installed(),
    )


def path_loss_exponent(survey: Measurements) -> float:
    """By least squares over links, with a level for each anchor. 2 where no distance varies."""
    key = places_of(survey.position) * len(survey.anchors) + survey.anchor
    keys, link, count = np.unique(key, return_inverse=True, return_counts=True)
    loss = -10 * np.log10(np.maximum(survey.distance, NEAREST))
    loss, value = ((np.bincount(link, own) / count).round(8) for own in (loss, survey.value))
    loss = _centred(loss, keys % len(survey.anchors))
    return float(loss @ value / (loss @ loss)) if loss @ loss > 1e-6 else 2.0


def _means(values: Floats, group: Ints, groups: int = 0) -> Floats:
    count = np.bincount(group, minlength=groups)
    return np.asarray(np.bincount(group, values, groups) / np.maximum(count, 1))


def _centred(values: Floats, group: Ints) -> Floats:
    return values - _means(values, group)[group]


def _path_loss(ids: tuple[str, ...], links: SurveyedLinks, exponent: float) -> PathLoss:
    def level(dbm: float, variance: float) -> Level:
        return Level(dbm=round(dbm, 2), sd=round(variance**0.5, 2))

    count = np.bincount(links.anchor, minlength=len(ids))
    levels = np.where(count > 0, _means(links.mean, links.anchor, len(ids)), links.mean.mean())
    squares = (links.mean - levels[links.anchor]) ** 2 + links.variance
    # Two links' worth of the common spread keeps a barely surveyed anchor from seeming exact.
    variances = (np.bincount(links.anchor, squares, len(ids)) + 2 * squares.mean()) / (count + 2)
    return PathLoss(
        exponent=exponent,
        level=level(float(links.mean.mean()), float(links.mean.var() + links.variance.mean())),
        anchors=dict(zip(ids, map(level, levels.tolist(), variances.tolist()), strict=True)),
    )


def _shrunk(estimates: Floats, variances: Floats) -> Floats:
    """Deviations from the common value, each drawn in as far as chance would explain it.

    This is empirical Bayes, with the variance between anchors by DerSimonian and Laird's moments.
    """
    known = np.isfinite(estimates) & np.isfinite(variances)
    if known.sum() < 2:
        return np.zeros(len(estimates))
    weight = 1 / np.maximum(variances[known], 1e-12)
    gaps = estimates[known] - np.average(estimates[known], weights=weight)
    effective = max(weight.sum() - (weight**2).sum() / weight.sum(), 1e-12)
    between = max((weight @ gaps**2 - (known.sum() - 1)) / effective, 0.0)
    gaps -= np.average(gaps, weights=1 / (between + 1 / weight))
    shrunk = np.zeros(len(estimates))
    shrunk[known] = gaps * between / (between + 1 / weight)
    return shrunk


@dataclass(frozen=True, eq=False)
class _Fit:
    survey: Measurements
    links: SurveyedLinks
    opportunities: Opportunities | None
    walls: Floats | None = None

    def new_sites(self) -> Errors:
        """All anchors pooled. How they vary is kept as the correlation among an anchor's links."""
        links, trend = self.links, None if self.walls is None else self._trend()
        bias = links.mean - self._along(trend)
        parts, scores = self._bands(bias, links.variance, labels=True)
        of_anchor = correlation(scores, links.anchor)
        return Errors(
            anchor_correlation=of_anchor,
            **self._shared_at_a_place(scores, np.arange(len(scores)), 1 - of_anchor),
            trend=trend,
            **parts,
            **self._wild_and_hearing(by_anchor=False),
        )

    def installed(self) -> Errors:
        """What is left after each anchor's offset and scales is pooled, and mapped by anchor."""
        links, ids, trend = self.links, self.survey.anchor_ids, self._trend()
        bias = links.mean - self._along(trend)
        offset = self._offsets(bias)
        bias = bias - offset[links.anchor]
        bias_scale = self._scales(np.abs(bias), np.ones(len(bias), dtype=bool))
        noise_scale = self._scales(np.sqrt(links.variance), links.count > 1)
        bias, variance = (
            bias / bias_scale[links.anchor],
            links.variance / noise_scale[links.anchor] ** 2,
        )
        parts, scores = self._bands(bias, variance)
        covariance = kriging.fit_covariance(links.anchor, links.position, scores)
        # Where the maps explain most, they already tell which places are bad.
        mapped = covariance and kriging.explained(links.anchor, links.position, scores, covariance)
        if (mapped or 0) < 0.5 and (scale := place_scales(bias, links.patch)) is not None:
            parts, scores = self._bands(bias / scale, variance)
            each = np.sort(scale[np.unique(links.patch, return_index=True)[1]])
            parts["place_scales"] = tuple(
                slice_means(each, min(len(each), _SLICES)).round(3).tolist()
            )
        maps = {}
        rows = np.flatnonzero(links.patch % -(-len(bias) // _SURPRISES) == 0)
        unexplained, surprise = scores[rows], 1.0
        if covariance:
            unexplained = kriging.surprises(links.anchor, links.position, scores, rows, covariance)
            surprise = float(np.sqrt(np.mean(unexplained**2)).clip(0.5, 1.5))
            for anchor in np.unique(links.anchor).tolist():
                own = links.anchor == anchor
                maps[anchor] = kriging.bias_map(
                    links.position[own], scores[own], covariance, surprise, len(ids)
                )
        numbers = np.column_stack([offset, bias_scale, noise_scale, self._wild_scales()]).round(4)
        return Errors(
            anchor_correlation=0.0,
            **self._shared_at_a_place(unexplained / surprise, rows, 1.0),
            trend=trend,
            anchors={
                name: AnchorErrors(
                    offset=own[0],
                    bias_scale=own[1],
                    noise_scale=own[2],
                    wild_scale=own[3],
                    map=maps.get(row),
                )
                for row, (name, own) in enumerate(zip(ids, numbers.tolist(), strict=True))
            },
            **parts,
            **self._wild_and_hearing(by_anchor=True),
        )

    def _shared_at_a_place(self, scores: Floats, rows: Ints, most: float) -> dict[str, Any]:
        x, y, _ = (self.links.position - self.survey.anchors[self.links.anchor])[rows].T
        common, *waves = place_correlations(scores, self.links.patch[rows], np.arctan2(y, x), most)
        return {"patch_correlation": common, "bearing_correlations": waves if any(waves) else None}

    def _along(self, trend: Trend | None) -> Floats:
        nothing = np.zeros(len(self.links.mean))
        walls = nothing if self.walls is None else self.walls
        return trend.at(self.links.distance, walls) if trend else nothing

    def _trend(self) -> Trend:
        """Fitted within anchors, so that their offsets cannot pass for it, and by Huber's loss."""
        links, signal = self.links, self.survey.signal
        length = np.log10(np.maximum(links.distance, NEAREST)) if signal else links.distance
        causes = np.column_stack([length, 0 * length if self.walls is None else self.walls])
        within = np.column_stack([_centred(cause, links.anchor) for cause in causes.T]).round(9)
        weight, slopes = np.ones(len(length)), np.zeros(2)
        for _ in range(8):
            rest = links.mean - causes @ slopes
            rest -= medians_by(links.anchor, rest, links.anchor.max() + 1)[links.anchor]
            limit = 2 * np.median(np.abs(rest)) + 1e-9
            weight = np.sqrt(limit / np.maximum(np.abs(rest), limit))
            slopes += np.linalg.lstsq(within * weight[:, None], rest * weight, rcond=None)[0]
        return Trend(
            constant=round(float(np.median(links.mean - causes @ slopes)), 4),
            slope=round(slopes[0], 5),
            logarithmic=signal,
            per_wall=round(slopes[1], 4),
            distances=(round(links.distance.min(), 3), round(links.distance.max(), 3)),
        )

    def _count(self, chosen: Bools) -> Floats:
        count = np.bincount(self.links.anchor[chosen], minlength=len(self.survey.anchors))
        return np.where(count > 0, count, np.nan)

    def _offsets(self, bias: Floats) -> Floats:
        anchor, anchors = self.links.anchor, len(self.survey.anchors)
        medians = medians_by(anchor, bias, anchors)
        count = self._count(np.ones(len(bias), dtype=bool))
        spare = max(len(bias) - np.isfinite(count).sum(), 1)
        # The variance of a Gaussian sample's median, from its mean absolute deviation.
        sd = np.abs(bias - medians[anchor]).sum() / spare * np.sqrt(np.pi / 2)
        return _shrunk(medians, np.pi / 2 * sd**2 / count) + float(np.nanmean(medians))

    def _scales(self, sizes: Floats, chosen: Bools) -> Floats:
        """How large each anchor's sizes are against the others'."""
        anchor, sizes = self.links.anchor[chosen], sizes[chosen]
        if not sizes.any():
            return np.ones(len(self.survey.anchors))
        means = np.maximum(_means(sizes, anchor, len(self.survey.anchors)), sizes.mean() / 20)
        spare = max(len(sizes) - len(np.unique(anchor)), 1)
        scatter = ((sizes / means[anchor] - 1) ** 2).sum() / spare
        return np.exp(_shrunk(np.log(means), max(scatter, 0.01) / self._count(chosen)))

    def _wild_scales(self) -> Floats:
        anchors = len(self.survey.anchors)
        wild = np.bincount(self.links.wild_anchor, minlength=anchors)
        readings = np.bincount(self.survey.anchor, minlength=anchors)
        expected = readings * wild.sum() / readings.sum()
        # Three wild readings' worth of the common rate.
        return np.asarray((wild + 3) / (expected + 3))

    def _bands(
        self, bias: Floats, variance: Floats, labels: bool = False
    ) -> tuple[dict[str, Any], Floats]:
        """Of all links and, where walls or else `labels` tell, of those with and without sight."""
        links = self.links
        columns = (links.distance, bias, variance, links.count)
        bands, scores = fit_bands(*columns)
        parts: dict[str, Any] = {"bands": bands}
        kinds = {"clear": links.obstructed <= 0.5, "obstructed": links.obstructed > 0.5}
        if self.walls is not None:
            kinds = {"clear": self.walls == 0, "obstructed": self.walls > 0}
        if (labels or self.walls is not None) and all(
            kind.sum() >= _FEWEST_LINKS_OF_A_KIND for kind in kinds.values()
        ):
            for name, kind in kinds.items():
                parts[name], own = fit_bands(*(column[kind] for column in columns))
                if self.walls is not None:
                    scores[kind] = own
        return parts, scores

    def _wild_and_hearing(self, by_anchor: bool) -> dict[str, Any]:
        parts: dict[str, Any] = {}
        if count := len(sizes := np.sort(self.links.wild_size)):
            sizes = slice_means(sizes, min(count, _SLICES)).round(3)
            chance = round(count / len(self.survey.value), 7)
            parts["wild"] = Wild(chance=chance, sizes=tuple(sizes.tolist()))
        if self.opportunities:
            chances = self.opportunities.fit(by_anchor, by_walls=self.walls is not None)
            parts["in_reach"], parts["heard"] = chances
            parts["miss_correlation"] = self.opportunities.miss_correlation or None
        return parts
