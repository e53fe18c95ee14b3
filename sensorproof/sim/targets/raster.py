"""The cells by which moving targets are mapped."""

from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.sim.simulator import Places

_CELLS = 500
"""Few enough for a default run to visit each many times."""


@dataclass(frozen=True, eq=False)
class Raster:
    low: Floats
    cell: Floats
    """The size of a cell along x, y and z."""
    place: Ints
    """For each cell, indexed by x, y and z, its place; a cell that is seldom visited has the
    nearest."""
    centres: Floats
    """Of the places."""

    @classmethod
    def over(cls, positions: Floats) -> "Raster":
        """The finest cells of which `positions` visit few enough."""
        from scipy.ndimage import distance_transform_edt

        low, span = positions.min(axis=0), np.ptp(positions, axis=0)
        size = span.max() / 100 or 1.0
        while True:
            shape = np.maximum(np.round(span / size), 1).astype(np.int64)
            cell = np.where(span > 0, span / shape, size)
            index = np.minimum(((positions - low) / cell).astype(np.int64), shape - 1)
            cells, visits = np.unique(np.ravel_multi_index(index.T, shape), return_counts=True)
            if len(cells) <= _CELLS:
                break
            size *= 1.07
        cells = cells[visits >= min(2, np.median(visits))]
        place = np.full(shape, -1, dtype=np.int64)
        place.flat[cells] = np.arange(len(cells))
        nearest = distance_transform_edt(place < 0, return_distances=False, return_indices=True)
        centres = low + (np.column_stack(np.unravel_index(cells, shape)) + 0.5) * span / shape
        return cls(low, cell, np.ascontiguousarray(place[tuple(nearest)]), centres)

    def places(self, dimensions: int) -> Places:
        ids = tuple(f"cell {number + 1}" for number in range(len(self.centres)))
        return Places(ids, self.centres[:, :dimensions].copy())
