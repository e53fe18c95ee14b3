"""Checks the heights of sites and points against the one storey that a floor plan shows."""

from dataclasses import replace

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes
from sensorproof.scenarios.field.floor import Floor

_STOREY = 2.5
"""Metres: an empty band this high between points is more likely a ceiling than a shelf."""
_HALL = 25.0
"""Metres: hardly any room is higher."""


def with_height_doubts(floor: Floor, sites: Floats, points: Floats, notes: Notes) -> Floor:
    """The floor, keeping what is warned of here beside its other doubts."""
    doubts = []
    low_walls = floor.wall_height is not None and np.isfinite(floor.wall_height).any()
    if sites.shape[1] < 3:
        if low_walls:
            notes.tell("No link clears a low wall until site_height and point_height are set.")
        return floor
    heights = np.unique(points[:, 2])
    every = np.concatenate([sites[:, 2], heights])
    if np.diff(heights).max(initial=0) > _STOREY or np.ptp(every) > _HALL:
        doubts.append(
            f"Points are at heights of {heights[0]:.3g} to {heights[-1]:.3g} m and sites at "
            f"{sites[:, 2].min():.3g} to {sites[:, 2].max():.3g} m, which is hardly one storey. "
            "No ceiling is put between them: study each storey on its own, and check the unit."
        )
    elif low_walls and heights[0] > _STOREY:
        doubts.append(
            f"The lowest point is at a height of {heights[0]:.3g} m, so links pass over low walls. "
            "Give heights above this storey's floor."
        )
    for doubt in doubts:
        notes.warn(doubt)
    if not (doubts and floor.reading):
        return floor
    return replace(floor, reading=replace(floor.reading, doubts=(*floor.reading.doubts, *doubts)))
