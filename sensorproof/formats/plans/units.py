"""Judges a drawing's unit by the size of its doors, its walls and the whole."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.units import METRES, LengthUnit
from sensorproof.formats.plans.features import Feature
from sensorproof.formats.plans.names import named_role
from sensorproof.formats.plans.shapes import Shape, segments
from sensorproof.formats.plans.swings import arc_in

_NAMES: dict[LengthUnit, str] = {
    "m": "metres",
    "mm": "millimetres",
    "cm": "centimetres",
    "in": "inches",
    "ft": "feet",
}
_WHOLE, _DOOR, _WALL = (2.0, 3000.0), (0.55, 1.4), (0.05, 0.8)
"""Metres: the least and the most that is believable."""
_USUAL_WHOLE = 30.0
_SAMPLE = 400


@dataclass(frozen=True)
class Sizes:
    """In the drawing's own unit; None where it shows none."""

    whole: float
    door: float | None
    wall: float | None

    def fit(self, metres: float) -> bool:
        sizes = ((self.whole, _WHOLE), (self.door, _DOOR), (self.wall, _WALL))
        return all(size is None or low <= size * metres <= high for size, (low, high) in sizes)

    def refute(self, metres: float) -> bool:
        """Walls alone refute nothing: single lines a room apart look like the faces of one."""
        door = self.door is not None and not _DOOR[0] / 1.4 < self.door * metres < _DOOR[1] * 1.4
        return door or not _WHOLE[0] <= self.whole * metres <= _WHOLE[1]

    def words(self, metres: float) -> str:
        sizes = ((self.door, "doors {} m wide"), (self.wall, "walls {} m thick"))
        details = [text.format(_figure(size * metres)) for size, text in sizes if size]
        return f"{_figure(self.whole * metres)} m across" + f", with {listing(details)}" * bool(
            details
        )


def _figure(length: float) -> str:
    return f"{float(f'{length:.3g}'):,g}"


def measure(features: Sequence[Feature]) -> Sizes:
    roles = [(f, named_role(f.text("layer")), named_role(f.text("block"))) for f in features]
    unnamed = [f.shape for f, layer, _ in roles if layer is None]
    walls = [f.shape for f, layer, _ in roles if layer in ("wall", "floor")]
    doors = [f.shape for f, *named in roles if {"door", "opening"} & set(named)]
    lines = segments([*walls, *unnamed])
    if not len(lines):
        lines = segments(f.shape for f in features)
    if not len(lines):
        return Sizes(0.0, None, None)
    low, high = np.percentile(lines.reshape(-1, 2), [1, 99], axis=0, method="nearest")
    whole = float((high - low).max())
    return Sizes(whole, _door_width(doors, unnamed + walls), _thickness(segments(walls), whole))


def _door_width(doors: Sequence[Shape], others: Sequence[Shape]) -> float | None:
    arcs = [arc for shape in doors[: 20 * _SAMPLE] if (arc := arc_in(shape)) and arc.quarter]
    if not arcs:
        # On other layers an arc is a door only if a leaf runs from its centre to one of its ends.
        found = [arc for shape in others[: 20 * _SAMPLE] if (arc := arc_in(shape)) and arc.quarter]
        tree = shapely.STRtree(shapely.linestrings(segments(others))) if found else None
        for arc in found:
            leaves = shapely.buffer(
                shapely.linestrings([[arc.centre, end] for end in arc.ends]), 0.08 * arc.radius
            )
            if (
                tree
                and (
                    shapely.length(tree.geometries[tree.query(leaves, "contains")[1]])
                    > 0.8 * arc.radius
                ).any()
            ):
                arcs.append(arc)
        if len(arcs) < 3:
            return None
    # Handles and hinges are small arcs too.
    radii = np.array([arc.radius for arc in arcs])
    return float(np.median(radii[radii > radii.max() / 4]))


def _thickness(lines: Floats, whole: float) -> float | None:
    """The usual distance from a long stroke to the next one beside it, if most have one."""
    lengths = np.hypot(*(lines[:, 1] - lines[:, 0]).T)
    long = np.argsort(-lengths)[: min(_SAMPLE, (len(lines) + 1) // 2)]
    long = long[lengths[long] > 0]
    if len(long) < 4:
        return None
    drawn, middles = shapely.linestrings(lines[long]), shapely.points(lines[long].mean(axis=1))
    apart = shapely.distance(middles[:, None], drawn)
    nearest = np.where(apart > 1e-5 * whole, apart, np.inf).min(axis=1)
    paired = nearest < lengths[long] / 5
    return float(np.median(nearest[paired])) if paired.mean() > 0.6 else None


def judge_unit(
    sizes: Sizes, metres: float, claim: str, path: Path, notes: Notes, *, settled: bool
) -> LengthUnit | None:
    """The unit to use instead, if the sizes refute the claimed one and leave only one other.

    `claim` says where `metres` comes from. A unit that the study has `settled` is only doubted.
    """
    if not sizes.whole or not sizes.refute(metres):
        return None
    fitting = [unit for unit in _NAMES if sizes.fit(METRES[unit])]
    fitting = fitting or [unit for unit in _NAMES if not sizes.refute(METRES[unit])]
    fitting.sort(key=lambda unit: abs(math.log(sizes.whole * METRES[unit] / _USUAL_WHOLE)))
    problem = f"{claim}, which makes it {sizes.words(metres)}"
    if len(fitting) == 1 and not settled:
        notes.warn(
            f"{path.name} {problem}. It is read in {_NAMES[fitting[0]]} instead: "
            f"{sizes.words(METRES[fitting[0]])}. "
            f'Write unit = "{fitting[0]}" under scenario.floor to confirm that.'
        )
        return fitting[0]
    choices = [
        f'unit = "{u}" makes it {_figure(sizes.whole * METRES[u])} m across' for u in fitting
    ]
    remedy = f"Under scenario.floor, {listing(choices)}" if choices else "Set scenario.floor.scale"
    if sizes.whole * metres < _WHOLE[0] and not settled:
        raise InputError(f"it {problem}", file=path, remedy=remedy)
    notes.warn(f"{path.name} {problem}. {remedy}.")
    return None
