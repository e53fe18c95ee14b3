"""A field's sites, points and floor, ready for a kind to make its scenario of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.field.floor import Floor
from sensorproof.scenarios.field.points import Points
from sensorproof.scenarios.frame import Frame
from sensorproof.scenarios.sites import Sites, numbered


@dataclass(frozen=True, eq=False)
class Layout:
    sites: Sites
    points: Points
    floor: Floor | None = None
    frame: Frame = Frame()  # noqa: RUF009 - frozen
    constraints: Constraints = Constraints()  # noqa: RUF009 - frozen
    site_values: Mapping[str, Floats] = field(default_factory=dict)
    """The kind's own `site_columns` by name, NaN where a site has no value."""
    point_values: Mapping[str, Floats] = field(default_factory=dict)
    """Likewise its `point_columns`."""

    def fields(self) -> dict[str, Any]:
        """The keyword arguments that every `FieldScenario` takes."""
        names = ("sites", "points", "floor", "frame", "constraints")
        return {name: getattr(self, name) for name in names}


def grid_layout(shape: Sequence[int], spacing: float | Sequence[float] = 1.0) -> Layout:
    """Sites s1, s2, ... and points p1, p2, ... at the same nodes, from the origin, x first."""
    nodes = np.indices(tuple(shape)[::-1]).reshape(len(shape), -1)[::-1].T
    coordinates = np.ascontiguousarray(nodes * np.asarray(spacing), dtype=np.float64)
    count = len(coordinates)
    sites = Sites(numbered("s", count), coordinates, np.ones(count), np.zeros(count))
    return Layout(sites, Points.at(coordinates))
