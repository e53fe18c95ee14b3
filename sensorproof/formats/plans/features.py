"""The shapes in a plan's file, whatever its format, and the selection of them by property."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import shapely

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Problems, suggestion
from sensorproof.formats.plans.shapes import Shape, parts
from sensorproof.formats.tables import Column

FILE_BYTES = 200 * 1024**2
FEATURES = 200_000
VERTICES = 2_000_000
SMALLER_PLAN = "Export one storey, with only its outline, walls and obstacles"
_SPELLINGS = {"color": "colour", "colour": "color"}

Role = Literal[
    "floor",
    "room",
    "area",
    "obstacle",
    "void",
    "wall",
    "door",
    "window",
    "opening",
    "furniture",
    "annotation",
    "frame",
    "landscape",
    "points",
    "ignored",
]
"""What a shape stands for.

The edge of a `floor`, a `room` or an `obstacle` is a wall; only the last cannot be walked on. An
`area` can be walked on and a `void` cannot, and neither has walls. A `window` is a wall of glass, a
`door` a way through a wall, and an `opening` either. The rest have no bearing on the floor.
"""


class BlockInsertion(NamedTuple):
    """One insertion of a block."""

    name: str
    layer: str
    number: int


@dataclass(frozen=True, eq=False)
class Feature:
    shape: Shape
    properties: Mapping[str, Any]
    """By lower-case name."""
    place: str
    """Where it is in the file, for messages."""
    marker: bool = False
    """The insertion point of a block. It counts as a point only where it is selected."""
    role: Role | None = None
    """Where the file itself says so. Otherwise it follows from the layer and the shape."""
    filled: bool = False
    """Whether it is drawn as an area, such as a hatch, and not as a line around one."""
    dashed: bool = False
    blocks: tuple[BlockInsertion, ...] = ()
    """Those that it lies in, outermost first."""
    elevation: float = 0.0
    """Of its lowest corner: metres in GeoJSON, else the file's unit."""

    def has(self, dimensions: int) -> bool:
        return dimensions in self._dimensions

    @cached_property
    def _dimensions(self) -> tuple[int, ...]:
        if hasattr(self.shape, "geoms"):
            return tuple(number for number in range(3) if parts(self.shape, number))
        return () if self.shape.is_empty else (int(shapely.get_dimensions(self.shape)),)

    def text(self, *names: str) -> str:
        """The first of these properties that is given, or empty text."""
        for name in names:
            if (value := self.properties.get(name)) not in (None, ""):
                return str(value).strip()
        return ""

    def texts(self, name: str) -> list[str]:
        """A property's values as text; every property's for the name "*"."""
        found = [
            self.properties.get(_SPELLINGS.get(name.lower(), "")),
            self.properties.get(name.lower()),
        ]
        if name == "*":
            # A colour's number must not be taken for a layer of that name.
            found = [
                v[:2] if k == "colour" and isinstance(v, list) else v
                for k, v in self.properties.items()
            ]
        single = (item for v in found for item in (v if isinstance(v, list) else [v]))
        return [str(item) for item in single if isinstance(item, str | int | float)]


def fits(text: str, pattern: str) -> bool:
    """Whether a name is this one, or matches it as a pattern. Case is ignored."""
    return text.lower() == pattern.lower() or fnmatchcase(text.lower(), pattern.lower())


def select(
    features: Sequence[Feature], selector: Mapping[str, Sequence[str]], key: str, file: Path
) -> list[Feature]:
    """The features that match a pattern for every property named. Case is ignored."""

    def matches(feature: Feature, name: str, patterns: Iterable[str]) -> bool:
        return any(fits(text, pattern) for text in feature.texts(name) for pattern in patterns)

    for name, patterns in selector.items():
        for pattern in patterns:
            if not any(matches(feature, name, [pattern]) for feature in features):
                known = dict.fromkeys(text for f in features for text in f.texts(name))
                names = sorted({given for f in features for given in f.properties})
                raise InputError(
                    f"no feature of {file.name} has "
                    + (
                        f"a layer or property '{pattern}'" if name == "*" else f"{name} '{pattern}'"
                    ),
                    place=f"scenario.floor.{key}",
                    remedy=suggestion(pattern, known) if known else suggestion(name, names),
                )
    return [f for f in features if all(matches(f, *wanted) for wanted in selector.items())]


def numbers(features: Sequence[Feature], column: Column, file: Path, problems: Problems) -> Floats:
    """A property of each feature, by the rules of a table's column. NaN where it is absent."""
    values = np.full(len(features), np.nan)
    chance = column.type == "probability"
    least = 0.0 if chance else -np.inf if column.minimum is None else column.minimum
    most = 1 if chance else limits.NUMBER
    for row, feature in enumerate(features):
        if not (text := feature.text(column.name, *column.synonyms)):
            continue
        try:
            values[row] = float(text[:-1]) / 100 if chance and text.endswith("%") else float(text)
        except ValueError:
            values[row] = np.inf
        if not least <= values[row] <= most and len(problems.found) < 10:
            limit = " from 0 to 1" if chance else f" of at least {least:g}" * (least > -np.inf)
            problems.add(
                f"its {column.name} is '{text[:40]}'",
                file=file,
                place=feature.place,
                remedy=f"Give a number{limit}",
            )
    return values
