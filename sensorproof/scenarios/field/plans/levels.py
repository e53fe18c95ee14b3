"""Picks one storey from a plan, and leaves out what strays far from it."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import shapely

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.formats.plans.features import Feature
from sensorproof.formats.plans.names import named_role, named_storey
from sensorproof.scenarios.field.plans.settings import FloorSettings

_PROPERTIES = ("level", "storey", "level_id", "floor_id", "floor_num", "floor_number")
_GROUND = ("0", "eg", "g", "ground", "1")
_STOREY = 2.2
"""Metres: no two storeys are closer."""
_STRAY = 6
"""Radii of the plan, beyond which a feature cannot belong to it."""


def _levels(feature: Feature) -> list[str]:
    """OpenStreetMap writes several as "0;1" or "0-2", and adds more by `repeat_on`."""
    if feature.properties.keys().isdisjoint((*_PROPERTIES, "floor")):
        return []
    texts = next((found for name in _PROPERTIES if (found := feature.texts(name))), [])
    texts = texts or [text for text in feature.texts("floor") if re.search(r"\d", text)]
    levels = []
    for text in (part.strip() for t in texts + feature.texts("repeat_on") for part in t.split(";")):
        if span := re.fullmatch(r"(-?\d{1,2})-(-?\d{1,2})", text):
            levels += [str(level) for level in range(int(span[1]), int(span[2]) + 1)]
        elif text:
            levels.append(text.removesuffix(".0"))
    return levels


def _in_order(levels: Iterable[str]) -> list[str]:
    def rank(level: str) -> tuple[float, str]:
        return float(level) if re.fullmatch(r"-?\d+(\.\d+)?", level) else np.inf, level

    return sorted(levels, key=rank)


def one_level(
    features: list[Feature], settings: FloorSettings, metres: float, notes: Notes
) -> tuple[list[Feature], tuple[str, ...], str | None]:
    """The features to read, the plan's levels, and the level that was guessed.

    `metres` are in one unit of the features' elevations.
    """
    name = settings.path.name
    levels = {feature: _levels(feature) for feature in features}
    if not any(levels.values()):
        levels = _by_layer(features) or _by_elevation(features, metres, name, settings, notes)
    every = tuple(_in_order({level for own in levels.values() for level in own}))
    wanted, guess = settings.level, None
    if wanted is None and len(every) > 1:
        # A staircase is on several levels, and does not show that the plan has them all.
        drawn = Counter(own[0] for f, own in levels.items() if len(own) == 1 and not f.has(0))
        ground = [level for word in _GROUND for level in drawn if level.lower() == word]
        guess = next(iter(ground or _in_order(drawn)), every[0])
        wanted = (guess,)
        if set(drawn) != {guess} or any(own and guess not in own for own in levels.values()):
            notes.warn(
                f"{name} has levels {listing(every, 30)}, and only level {guess} is read. "
                "Choose with scenario.floor.level."
            )
    if wanted is None:
        return features, (), None
    names = {f: {n.lower() for n in (*own, *f.texts("level_names"))} for f, own in levels.items()}
    for level in wanted:
        if not any(level.lower() in own for own in names.values()):
            raise InputError(
                f"{name} has no level '{level}'",
                place="scenario.floor.level",
                remedy=f"Its levels are {listing(every, 30)}"
                if every
                else "It names none: remove the key",
            )
    asked = {level.lower() for level in wanted}
    return [f for f in features if not names.get(f) or names[f] & asked], every, guess


def _by_layer(features: Sequence[Feature]) -> dict[Feature, list[str]]:
    """Where the layers of walls are named for several storeys."""
    layers = {feature.text("layer") for feature in features}
    if len({named_storey(name) for name in layers if named_role(name) == "wall"} - {None}) < 2:
        return {}
    return {f: [storey] for f in features if (storey := named_storey(f.text("layer")))}


def _by_elevation(
    features: Sequence[Feature], metres: float, name: str, settings: FloorSettings, notes: Notes
) -> dict[Feature, list[str]]:
    """Heights may be those of storeys or of the walls' tops, so only the study can choose one."""
    built = [
        f
        for f in features
        if not f.has(0) and named_role(f.text("layer")) in (None, "wall", "floor")
    ]
    heights = np.array([feature.elevation * metres for feature in built])
    if not built or np.ptp(heights) < _STOREY:
        return {}
    ordered = np.unique(heights)
    starts = ordered[np.concatenate([[True], np.diff(ordered) >= _STOREY])]
    group = np.searchsorted(starts, heights, side="right") - 1
    lengths = np.bincount(group, shapely.length([feature.shape for feature in built]))
    floors = starts[lengths > 0.15 * lengths.max()]
    if len(floors) < 2:
        return {}
    labels = [f"{round(height, 1) + 0:g}" for height in floors]
    if settings.level is None:
        notes.warn(
            f"{name} has shapes at heights of {listing(labels)} m, which cannot be one storey, and "
            f'all are read as one floor. Choose one with scenario.floor.level = "{labels[0]}".'
        )
        return {}
    below = np.searchsorted(floors - 0.5, [feature.elevation * metres for feature in features]) - 1
    return {f: [labels[max(row, 0)]] for f, row in zip(features, below, strict=True)}


def without_strays(features: list[Feature], name: str, notes: Notes) -> list[Feature]:
    """A mark at the origin would otherwise stretch the plan, or become part of its floor."""
    shapes = np.array([feature.shape for feature in features], dtype=object)
    bounds = shapely.bounds(shapes)
    weights = np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T)
    if not weights.any():
        return features

    def quantile(values: Floats, share: float) -> float:
        return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))

    centre = np.array([quantile(bounds[:, axis::2].mean(axis=1), 0.5) for axis in (0, 1)])
    radius = quantile(np.abs(bounds - np.tile(centre, 2)).max(axis=1), 0.7)
    distances = shapely.distance(shapes, shapely.Point(centre))
    # Only what lies beyond a wide empty ring is stray: a campus thins out by degrees.
    ordered = np.maximum(np.sort(distances), radius)
    jumps = np.flatnonzero(ordered[1:] > _STRAY * ordered[:-1])
    if not len(jumps):
        return features
    far = distances > ordered[jumps[0]]
    strays = [f for f, stray in zip(features, far, strict=True) if stray and not f.marker]
    if strays:
        places = (f.place + f" ({f.text('name')[:40]})" * bool(f.text("name")) for f in strays)
        notes.warn(
            f"{name} has stray geometry far from the rest, which is left out: "
            f"{listing(dict.fromkeys(places), 5)}."
        )
    return [feature for feature, stray in zip(features, far, strict=True) if not stray]
