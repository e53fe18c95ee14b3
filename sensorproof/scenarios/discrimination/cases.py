"""The paper's fields. Its region map and its barred corner are not available: these stand in."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sensorproof.scenarios.field import Layout, grid_layout

CaseName = Literal["13x13", "10x15", "10x15-regions", "10x15-corner"]

_REGION_MAP = """
    FFFFFFFFFFFFFFF
    FBBBBFFFFFCCCCF
    FBBBBFFFFFCCCCF
    FBBBBAAAAACCCCF
    FFFFFAAAAAFFFFF
    FFFFFAAAAAFFFFF
    FDDDDAAAAAEEEEF
    FDDDDFFFFFEEEEF
    FDDDDFFFFFEEEEF
    FFFFFFFFFFFFFFF
"""
_WEIGHTS = (("A", 100.0), ("B", 5.0), ("C", 5.0), ("D", 5.0), ("E", 5.0), ("F", 0.1))


@dataclass(frozen=True)
class GridCase:
    description: str
    shape: tuple[int, int] = (15, 10)
    radii: tuple[float, ...] = (3.0, 4.0, 5.0, 6.0, 7.0)
    weights: tuple[tuple[str, float], ...] = ()
    """Of the regions in the stand-in map; a case without them has no regions."""
    barred_corner: tuple[int, int] = (0, 0)

    def layout(self) -> Layout:
        layout = grid_layout(self.shape)
        if self.weights:
            regions = tuple("".join(reversed(_REGION_MAP.split())))
            layout = replace(layout, points=replace(layout.points, region=regions))
        barred = (layout.sites.coordinates >= np.subtract(self.shape, self.barred_corner)).all(1)
        return replace(layout, sites=layout.sites.take(np.flatnonzero(~barred)))


CASES: dict[CaseName, GridCase] = {
    "13x13": GridCase("the 13 × 13 grid of Chiu and Lin (2011)", (13, 13), (1.0,)),
    "10x15": GridCase("the 10 × 15 grid of Chiu and Lin (2011)"),
    "10x15-regions": GridCase(
        "the 10 × 15 grid of Chiu and Lin (2011), with a stand-in for their six regions",
        weights=_WEIGHTS,
    ),
    "10x15-corner": GridCase(
        "the 10 × 15 grid of Chiu and Lin (2011), with stand-ins for their six regions and for "
        "their corner of 35 points without sites",
        weights=_WEIGHTS,
        barred_corner=(7, 5),
    ),
}
