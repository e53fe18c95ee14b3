"""Recognises the arcs that show how doors swing, at any scale."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from sensorproof.core.arrays import Floats
from sensorproof.formats.plans.shapes import Shape


class Arc(NamedTuple):
    centre: Floats
    ends: Floats
    """Shape (2 ends, 2)."""
    radius: float
    degrees: float

    @property
    def quarter(self) -> bool:
        return 70 <= self.degrees <= 110


def arc_in(shape: Shape) -> Arc | None:
    """The circular arc that a stroke is, apart from straight pieces such as the door's leaf."""
    if not 5 <= shapely.get_num_coordinates(shape) <= 200:
        return None
    corners = shapely.get_coordinates(shape)
    steps = np.hypot(*np.diff(corners, axis=0).T)
    usual = np.median(steps)
    even = np.concatenate([[False], (steps > 0.45 * usual) & (steps < 2.1 * usual), [False]])
    runs = np.flatnonzero(np.diff(even)).reshape(-1, 2)
    if not len(runs):
        return None
    first, last = runs[np.diff(runs).argmax()]
    if last - first < 4 or len(steps) - (last - first) > 6:
        return None
    curve = corners[first : last + 1] - corners[first]
    terms = np.column_stack([2 * curve, np.ones(len(curve))])
    centre = np.linalg.lstsq(terms, (curve**2).sum(axis=1))[0][:2]
    radii = np.hypot(*(curve - centre).T)
    radius = float(radii.mean())
    if not np.ptp(radii) < 0.03 * radius or steps[first:last].max() > 0.6 * radius:
        return None
    degrees = math.degrees(steps[first:last].sum() / radius)
    if not 25 <= degrees <= 190:
        return None
    return Arc(centre + corners[first], corners[[first, last]], radius, degrees)
