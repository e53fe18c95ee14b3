"""Outages that take down every site within a radius, and may strike anywhere.

Centres lie on a fine lattice that runs past the outermost sites, and each is out independently: a
Boolean model of discs. Every site is in reach of the same number of centres, its nearest, so that
each has exactly the same chance of an outage. In return, a disc's edge is slightly ragged.
"""

import itertools
import math

import numpy as np
from pydantic import Field

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import Notes
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.sites import require_coordinates
from sensorproof.sim.failures.base import Cause, Failures
from sensorproof.sim.failures.common import CommonCauses, chance, hazard

_CENTRES = {1: 16, 2: 48}
"""In reach of each site, along a line and on a plan."""
_SMALLEST_RADIUS = 1e-3


class Regional(CommonCauses):
    """Distances are along the corridor or on the plan, so an outage takes in every height."""

    radius: float | None = Field(None, gt=0, le=1e9)
    """How far an outage reaches. By default a quarter of the longest side of the sites' box."""

    def prepare(self, scenario: Scenario, notes: Notes) -> Failures:
        require_coordinates(scenario.sites.coordinates, "a regional outage", "failures")
        plan, frame = scenario.sites.coordinates[:, :2], scenario.frame
        radius = self.radius * frame.metres if self.radius else float(np.ptp(plan, 0).max()) / 4
        radius = max(radius, _SMALLEST_RADIUS)
        notes.tell(f"Regional outages have a radius of {radius / frame.metres:.4g} {frame.unit}.")
        nearest = _nearest_centres(plan - plan.min(axis=0), radius)
        count = nearest.shape[1]
        in_reach: dict[tuple[int, ...], list[int]] = {}
        for row, own in enumerate(nearest):
            for centre in own.tolist():
                in_reach.setdefault(tuple(centre), []).append(row)
        centres = sorted(in_reach)
        reaches = [tuple(in_reach[centre]) for centre in centres]
        each = np.nan if self.p_outage is None else chance(hazard(self.p_outage) / count)
        hazards = hazard(self.outage_chances(scenario, reaches, np.full(len(centres), each)))
        # Centres that reach the same sites act as one cause, named after the first of them.
        merged: dict[tuple[int, ...], tuple[str, float]] = {}
        for place, rows, added in zip(centres, reaches, hazards.tolist(), strict=True):
            name, total = merged.get(rows, (f"region {place}", 0.0))
            merged[rows] = (name, total + added)
        causes = [Cause(name, -math.expm1(-total), rows) for rows, (name, total) in merged.items()]
        return self.with_residuals(scenario, causes, "regional", notes)


def _nearest_centres(plan: Floats, radius: float) -> Ints:
    """Lattice coordinates, shape (sites, centres, axes). Their cells add up to a disc's area."""
    axes = plan.shape[1]
    count = _CENTRES[axes]
    spacing = 2 * radius / count if axes == 1 else radius * math.sqrt(math.pi / count)
    steps = math.ceil(radius / spacing) + 1
    offsets = np.array(list(itertools.product(range(-steps, steps + 1), repeat=axes)))
    cells = np.rint(plan / spacing)
    within = plan / spacing - cells
    distances = sum((offsets[:, axis] - within[:, axis, None]) ** 2 for axis in range(axes))
    order = np.argsort(np.round(distances, 9), axis=1, kind="stable")[:, :count]
    return np.asarray(cells[:, None] + offsets[order], dtype=np.int64)
