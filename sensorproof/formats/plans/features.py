"""The shapes in a plan's file, whatever its format, and the selection of them by property."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, Literal

import numpy as np

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Problems, suggestion
from sensorproof.formats.plans.shapes import Shape, parts
from sensorproof.formats.tables import Column

FILE_BYTES = 200 * 1024**2
FEATURES = 200_000
VERTICES = 2_000_000
SMALLER_PLAN = "Export one storey, with only its outline, walls and obstacles"

Role = Literal[
    "floor",
    "room",
    "obstacle",
    "wall",
    "door",
    "window",
    "furniture",
    "annotation",
    "frame",
    "landscape",
    "points",
    "ignored",
]
"""What a shape stands for.

The edge of a `floor`, a `room` or an `obstacle` is a wall; only the last cannot be walked on. A
`window` is a wall of glass, and a `door` an opening in one. The rest have no bearing on the floor.
"""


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

    def has(self, dimensions: int) -> bool:
        return bool(parts(self.shape, dimensions))

    def text(self, *names: str) -> str:
        """The first of these properties that is given, or empty text."""
        values = (self.properties.get(name) for name in names)
        return next((str(value).strip() for value in values if value not in (None, "")), "")

    def texts(self, name: str) -> list[str]:
        """A property's values as text; every property's for the name "*"."""
        found = self.properties.values() if name == "*" else [self.properties.get(name.lower())]
        single = (item for v in found for item in (v if isinstance(v, list) else [v]))
        return [str(item) for item in single if isinstance(item, str | int | float)]


def select(
    features: Sequence[Feature], selector: Mapping[str, Sequence[str]], key: str, file: Path
) -> list[Feature]:
    """The features that match a pattern for every property named. Case is ignored."""

    def matches(feature: Feature, name: str, patterns: Iterable[str]) -> bool:
        texts = [text.lower() for text in feature.texts(name)]
        return any(t == p.lower() or fnmatchcase(t, p.lower()) for p in patterns for t in texts)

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
