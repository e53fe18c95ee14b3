"""The places that are to be watched."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sensorproof.core.arrays import Floats, Ints
from sensorproof.scenarios.sites import numbered


@dataclass(frozen=True, eq=False)
class Points:
    """The places to be watched. Coordinates are in metres, a row for each point."""

    ids: tuple[str, ...]
    coordinates: Floats
    """Metres, shape (points, 2 or 3), in as many dimensions as the sites."""
    demand: Floats
    region: tuple[str, ...]
    """Empty text for a point in no region."""

    def __len__(self) -> int:
        return len(self.ids)

    @classmethod
    def at(cls, coordinates: ArrayLike) -> "Points":
        """Points p1, p2, ... of demand 1, in no region."""
        rows = np.array(coordinates, dtype=np.float64, ndmin=2)
        return cls(numbered("p", len(rows)), rows, np.ones(len(rows)), ("",) * len(rows))

    def take(self, rows: Sequence[int] | Ints) -> "Points":
        """Only the points in some `rows`."""
        chosen = np.asarray(rows, dtype=np.int64)
        return Points(
            tuple(self.ids[row] for row in chosen),
            self.coordinates[chosen],
            self.demand[chosen],
            tuple(self.region[row] for row in chosen),
        )
