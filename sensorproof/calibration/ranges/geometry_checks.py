"""Whether a survey fits far better with other axes, or with an anchor somewhere else."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from sensorproof.calibration.ranges.measurements import Measurements, medians_by, places_of
from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.scenarios.frame import Frame
from sensorproof.sim.trilateration.survey_fit import NEAREST

_MOST_LINKS_OF_AN_ANCHOR = 200
_FEWEST_LINKS_OF_AN_ANCHOR = {False: 6, True: 12}
"""For ranges, and for signals."""
_TURNS = {
    "": ((1, 0), (0, 1)),
    "x and y swapped": ((0, 1), (1, 0)),
    "x reversed": ((-1, 0), (0, 1)),
    "y reversed, as in a picture": ((1, 0), (0, -1)),
    "x and y both reversed": ((-1, 0), (0, -1)),
    "x and y swapped, and the new x reversed": ((0, -1), (1, 0)),
    "x and y swapped, and the new y reversed": ((0, 1), (-1, 0)),
    "x and y swapped and both reversed": ((0, -1), (-1, 0)),
}


@dataclass(frozen=True, eq=False)
class SampledLinks:
    """A sample of a survey's links, each with its median reading."""

    anchor_ids: tuple[str, ...]
    anchors: Floats
    signal: bool
    anchor: Ints
    position: Floats
    value: Floats

    @classmethod
    def of(cls, survey: Measurements) -> "SampledLinks":
        key = places_of(survey.position) * len(survey.anchors) + survey.anchor
        keys, link = np.unique(key, return_inverse=True)
        anchor = keys % len(survey.anchors)
        share = _MOST_LINKS_OF_AN_ANCHOR / np.bincount(anchor)[anchor]
        kept = np.random.default_rng(0).random(len(keys)) < share
        rows = kept[link]
        columns = (*survey.position[rows].T, survey.value[rows])
        medians = np.column_stack([medians_by(link[rows], own, len(keys)) for own in columns])[kept]
        own = anchor[kept], medians[:, :3], medians[:, 3]
        return cls(survey.anchor_ids, survey.anchors, survey.signal, *own)

    @property
    def distance(self) -> Floats:
        return np.asarray(np.linalg.norm(self.position - self.anchors[self.anchor], axis=1))

    def take(self, rows: Bools) -> "SampledLinks":
        own = self.anchor[rows], self.position[rows], self.value[rows]
        return SampledLinks(self.anchor_ids, self.anchors, self.signal, *own)

    def residuals(self, shift: Floats | None = None) -> Floats:
        """With the tags moved by `shift`: less each anchor's offset, or its path loss."""
        apart = self.position - self.anchors[self.anchor]
        distance = np.linalg.norm(apart if shift is None else apart + np.append(shift, 0), axis=1)
        if not self.signal:
            return self._centred(self.value - distance)
        loss = self._centred(-10 * np.log10(np.maximum(distance, 5 * NEAREST)))
        exponent = np.clip(float(loss @ self.value) / max(float(loss @ loss), 1e-9), 1.0, 6.0)
        return np.asarray(self._centred(self.value) - exponent * loss)

    def _centred(self, values: Floats) -> Floats:
        means = np.bincount(self.anchor, values) / np.bincount(self.anchor).clip(1)
        return np.asarray(values - means[self.anchor])

    def misfit(self, shift: Floats | None = None) -> float:
        """The size of a usual residual, which a few links without sight do not change."""
        residuals = self.residuals(shift)
        residuals -= medians_by(self.anchor, residuals, len(self.anchors))[self.anchor]
        return float(np.quantile(np.abs(residuals), 0.75))

    def best_shift(self, starts: Floats) -> Floats:
        start = min(starts, key=self.misfit)
        return _descend(self.residuals, start, max(self.misfit(start) / 2, 0.01))


def _descend(residuals: Callable[[Floats], Floats], start: Floats, scale: float) -> Floats:
    found = optimize.least_squares(
        lambda step: residuals(start + step),
        np.zeros(2),
        loss="soft_l1",
        f_scale=scale,
        max_nfev=30,
    )
    return np.asarray(start + found.x)


def _far_better(links: SampledLinks, before: float, after: float) -> bool:
    """Signals scatter too much for the misfit to fall as far as that of ranges does."""
    return after < (0.75 if links.signal else 0.4) * before and before > 0.05


def other_axes(links: SampledLinks, frame: Frame) -> str:
    """What to say if the survey's axes or origin are not those of the anchors."""
    if len(links.value) < 4 * len(links.anchors) or len(links.anchors) < 3:
        return ""
    links = links.take(np.random.default_rng(0).permutation(len(links.value)) < 1500)
    before, found = links.misfit(), []
    size = sum(np.ptp(own[:, :2], axis=0).max() for own in (links.anchors, links.position))
    for words, turn in _TURNS.items():
        flat = links.position[:, :2] @ np.array(turn, dtype=float).T
        turned = replace(links, position=np.column_stack([flat, links.position[:, 2]]))
        centred = links.anchors[:, :2].mean(axis=0) - flat.mean(axis=0)
        shift = turned.best_shift(np.array([np.zeros(2), centred]))
        adrift = np.abs(shift - centred).max() > size
        if adrift or turned.misfit() < 1.1 * turned.misfit(shift):
            shift = np.zeros(2)
        # A turn needs to be clearly better than none, since a line of places fits several.
        found.append((turned.misfit(shift) * (1.2 if words else 1.0), words, shift, turned))
    _, words, shift, turned = min(found, key=lambda entry: entry[0])
    if not _far_better(links, before, after := turned.misfit(shift)):
        return ""
    if not words and np.hypot(*shift) < 0.3:
        return ""
    x, y = shift / frame.metres
    moved = f"positions moved by ({x:.2f}, {y:.2f}) {frame.unit}" if shift.any() else ""
    unit = "dB" if links.signal else "m"
    remedy = "Give both in the same axes, from one origin"
    if words == "x and y swapped" and not moved:
        remedy = 'Swap the two columns in one of the tables, as with columns = { x = "y", y = "x" }'
    return (
        f"the survey and the anchors seem to have different {'axes' if words else 'origins'}. With "
        f"the survey's {', then '.join(filter(None, (words, moved)))}, a usual error falls from "
        f"{before:.2g} to {after:.2g} {unit}. {remedy}."
    )


def misplaced_anchors(links: SampledLinks, frame: Frame) -> list[str]:
    """A sentence for each anchor whose readings put it far from where it is listed."""
    each = [links.take(links.anchor == anchor) for anchor in range(len(links.anchors))]
    each = [own for own in each if len(own.value) >= _FEWEST_LINKS_OF_AN_ANCHOR[links.signal]]
    corners = np.concatenate([links.anchors, links.position])[:, :2]
    low, high = corners.min(axis=0), corners.max(axis=0)
    grid = low + (high - low) * (np.indices((5, 5)).reshape(2, -1).T / 4)
    trials = []
    for own in each:
        listed = links.anchors[own.anchor[0], :2]
        # Moving the tags one way is moving the anchor the other.
        shift = own.best_shift(listed - np.vstack([listed, grid]))
        # From far outside, any steady slope over the floor could be explained.
        inside = np.abs(listed - shift - (low + high) / 2).max() < (high - low).max()
        trials.append((own, shift, own.misfit(), own.misfit(shift if inside else None)))
    usual = float(np.median([min(trial[2:]) for trial in trials])) if trials else 0.0
    return [
        _moved_anchor(links, own, shift, frame)
        for own, shift, before, after in trials
        if _is_misplaced(own, shift, before, after, usual)
    ]


def _is_misplaced(
    own: SampledLinks, shift: Floats, before: float, after: float, usual: float
) -> bool:
    """Two more free numbers flatter a few links, so those must show more."""
    after = max(after, usual / 2) * (1 + 6 / len(own.value))
    if own.signal:
        # A doorway or a corridor can draw the strongest signal a few metres from its source.
        return after < 0.7 * before and np.hypot(*shift) > 4
    return _far_better(own, before, after) and np.hypot(*shift) > max(0.5, 3 * after)


def _moved_anchor(links: SampledLinks, own: SampledLinks, shift: Floats, frame: Frame) -> str:
    row = int(own.anchor[0])
    found = links.anchors[row, :2] - shift
    digits = 6 if frame.origin else 1
    listed_at, found_at = (
        f"({round(x, digits) + 0:.{digits}f}, {round(y, digits) + 0:.{digits}f})"
        for x, y in frame.to_user([links.anchors[row, :2], found]).tolist()
    )
    apart = np.linalg.norm(links.anchors[:, :2] - found, axis=1)
    other = int(apart.argmin())
    remedy = "Correct its position"
    if other != row and apart[other] < 0.2 * np.hypot(*shift):
        remedy = f"That is where '{links.anchor_ids[other]}' is listed: check the ids"
    return (
        f"Anchor '{links.anchor_ids[row]}' is listed at {listed_at}, but its "
        f"{'signals' if links.signal else 'ranges'} put it near {found_at}, "
        f"{np.hypot(*shift):.1f} m away. {remedy}."
    )
