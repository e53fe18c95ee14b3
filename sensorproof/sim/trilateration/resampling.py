"""Draws errors and missed readings by one account of a survey, and gives their moments."""

from functools import cached_property

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.sim.trilateration.links import Links, normal
from sensorproof.sim.trilateration.survey_fit import SLICES, AnchorErrors, Bands, BiasMap, Errors

_MEANS = np.linspace(-3, 3, 121)
_SDS = np.linspace(0.025, 1.5, 60)
"""The normal scores for which moments are tabled."""


class BandTable:
    def __init__(self, bands: Bands) -> None:
        self.starts = np.array([band.start for band in bands])
        self.sd = np.array([band.sds for band in bands])
        self.biases = np.array([band.biases for band in bands])
        self.spread: Floats = np.sqrt((self.sd**2 + self.biases**2).mean(axis=1))

    def band(self, distance: Floats) -> Ints:
        return np.searchsorted(self.starts[1:], distance, side="right")


class _Maps:
    """Every site's map, end to end. A site without one has a blank of four cells."""

    def __init__(self, maps: list[BiasMap | None]) -> None:
        blank = BiasMap(corner=(0, 0), step=1, columns=2, means=(0,) * 4, sds=(100,) * 4)
        own = [blank, *filter(None, maps)]
        self._number = np.cumsum([bool(m) for m in maps]) * [bool(m) for m in maps]
        self._corner, self._step = (
            np.array([m.corner for m in own]),
            np.array([m.step for m in own]),
        )
        self._shape = np.array([(m.columns, len(m.means) // m.columns) for m in own])
        self._first = np.cumsum([0, *(len(m.means) for m in own)])
        self._means = np.concatenate([m.means for m in own]) / 100
        self._sds = np.concatenate([m.sds for m in own]) / 100

    def at(self, links: Links) -> tuple[Floats, Floats]:
        """The mean and the sd of each link's normal score, interpolated."""
        number = self._number[links.site]
        shape = self._shape[number]
        cell = (links.positions[links.sample, :2] - self._corner[number]) / self._step[number, None]
        cell = cell.clip(0, shape - 1 - 1e-9)
        whole = cell.astype(np.int64)
        (east, north), columns = (cell - whole).T, shape[:, 0]
        first = self._first[number] + whole[:, 1] * columns + whole[:, 0]

        def blend(values: Floats) -> Floats:
            lower, upper = (
                values[at] + east * (values[at + 1] - values[at]) for at in (first, first + columns)
            )
            return np.asarray(lower + north * (upper - lower))

        return blend(self._means), blend(self._sds)


class Resampler:
    """With `site_ids`, what the account knows of each anchor goes to the site of its id."""

    def __init__(
        self, errors: Errors, patch: float, by_walls: bool, site_ids: tuple[str, ...] = ()
    ) -> None:
        self._errors, self._patch = errors, patch
        kinds = [errors.bands]
        if by_walls and errors.clear and errors.obstructed:
            kinds = [errors.clear, errors.obstructed]
        self._place_scales = np.array(errors.place_scales or (1.0,))
        self._tables = list(map(BandTable, kinds))
        self._biases = np.concatenate([table.biases for table in self._tables])
        self._sds = np.concatenate([table.sd for table in self._tables])
        own = [(errors.anchors or {}).get(site) or AnchorErrors() for site in site_ids]
        numbers = [(a.offset, a.bias_scale, a.noise_scale, a.wild_scale) for a in own]
        self._own = np.array(numbers).T if own else None
        self._maps = _Maps([a.map for a in own]) if any(a.map for a in own) else None
        self._chances = [
            (purpose, chance, np.array([chance.anchors.get(site, (0, 0)) for site in site_ids]))
            for purpose, chance in (("reach", errors.in_reach), ("heard", errors.heard))
            if chance
        ]

    @property
    def misses(self) -> bool:
        return bool(self._chances)

    def errors(self, links: Links) -> Floats:
        from scipy.special import ndtr

        fitted, patch = self._errors, self._patch
        score = max(1 - fitted.shared, 0) ** 0.5 * normal(links.lasting("bias", patch))
        if fitted.anchor_correlation:
            score += fitted.anchor_correlation**0.5 * normal(links.of_anchor("anchor bias"))
        if fitted.patch_correlation:
            score += fitted.patch_correlation**0.5 * normal(links.of_patch("patch bias", patch))
        for order, share in enumerate(fitted.bearing_correlations or (), 1):
            if share:
                score += share**0.5 * self._wave(links, order)
        if self._maps:
            mean, sd = self._maps.at(links)
            score = mean + sd * score
        cell = self._band(links), np.minimum(ndtr(score) * SLICES, SLICES - 1).astype(np.int64)
        offset, bias_scale, noise_scale, _ = self._of_site(links)
        if fitted.place_scales:
            slot = links.of_patch("place scale", patch) * len(self._place_scales)
            bias_scale = bias_scale * self._place_scales[slot.astype(np.int64)]
        noise = noise_scale * self._sds[cell] * normal(links.fresh("noise"))
        if fitted.wild:
            draw = links.fresh("wild") / np.maximum(self.wild_chance(links), 1e-300)
            sizes = np.array(fitted.wild.sizes)
            noise[draw < 1] = sizes[(draw[draw < 1] * len(sizes)).astype(np.int64)]
        return np.asarray(self._trend(links) + offset + bias_scale * self._biases[cell] + noise)

    def moments(self, links: Links) -> tuple[Floats, Floats]:
        mean, sd = self._maps.at(links) if self._maps else (np.zeros(1), np.ones(1))
        row, column = (
            np.rint((value - grid[0]) / (grid[1] - grid[0])).clip(0, len(grid) - 1).astype(np.int64)
            for value, grid in ((mean, _MEANS), (sd, _SDS))
        )
        bias, square, noise = (table[row, column, self._band(links)] for table in self._moments)
        offset, bias_scale, noise_scale, _ = self._of_site(links)
        bias, square = bias * self._place_scales.mean(), square * (self._place_scales**2).mean()
        variance = bias_scale**2 * (square - bias**2).clip(0) + noise_scale**2 * noise
        return self._trend(links) + offset + bias_scale * bias, variance

    def wild_chance(self, links: Links) -> Floats:
        chance = self._errors.wild.chance if self._errors.wild else 0.0
        return np.asarray(np.full(len(links), chance) * self._of_site(links)[3]).clip(0, 1)

    def heard_chance(self, links: Links) -> Floats:
        return np.asarray(np.prod([np.ones(len(links)), *self._hearing(links).values()], axis=0))

    def heard(self, links: Links) -> Bools:
        heard, chances = np.ones(len(links), dtype=bool), self._hearing(links)
        if "reach" in chances:
            heard &= links.lasting("reach", self._patch) < chances["reach"]
        if "heard" in chances:
            heard &= self._fresh_for_hearing(links) < chances["heard"]
        return heard

    def _fresh_for_hearing(self, links: Links) -> Floats:
        from scipy.special import ndtr

        if not (shared := self._errors.miss_correlation):
            return links.fresh("heard")
        own, common = normal(links.fresh("heard")), normal(links.of_sample("heard together"))
        return np.asarray(ndtr((1 - shared) ** 0.5 * own + shared**0.5 * common))

    def _wave(self, links: Links, order: int) -> Floats:
        """A normal score that goes `order` times up and down around each patch."""
        size = np.sqrt(-2 * np.log(links.of_patch(f"wave {order} size", self._patch)))
        phase = 2 * np.pi * links.of_patch(f"wave {order} phase", self._patch)
        bearing = np.arctan2(links.offsets[:, 1], links.offsets[:, 0])
        return np.asarray(size * np.cos(order * bearing + phase))

    def _hearing(self, links: Links) -> dict[str, Floats]:
        return {
            purpose: chance.at(
                links.distance, 1.0 * links.walls, own[links.site] if len(own) else None
            )
            for purpose, chance, own in self._chances
        }

    @cached_property
    def _moments(self) -> list[Floats]:
        """Of the bias, its square and the noise's square, by a score's mean and sd, and by band."""
        from scipy.special import ndtr

        edges = normal(np.linspace(0, 1, SLICES + 1))
        chances = np.diff(ndtr((edges - _MEANS[:, None, None]) / _SDS[:, None]))
        return [chances @ values.T for values in (self._biases, self._biases**2, self._sds**2)]

    def _band(self, links: Links) -> Ints:
        first, last = self._tables[0], self._tables[-1]
        band = first.band(links.distance)
        if last is first:
            return band
        return np.where(links.walls > 0, len(first.starts) + last.band(links.distance), band)

    def _trend(self, links: Links) -> Floats | float:
        trend = self._errors.trend
        return trend.at(links.distance, 1.0 * links.walls) if trend else 0.0

    def _of_site(self, links: Links) -> Floats:
        """The offset, and the scales of bias, noise and wild readings."""
        return np.array([0.0, 1.0, 1.0, 1.0]) if self._own is None else self._own[:, links.site]
