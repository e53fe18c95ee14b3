"""Which way the anchors that measure angles face, and how far round they see."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.formats.tables import Column
from sensorproof.scenarios.field import Layout

BORESIGHT_COLUMNS = (
    Column("boresight_azimuth", required=False, blank_ok=True),
    Column("boresight_tilt", required=False, blank_ok=True),
)
"""Degrees anticlockwise from the x axis, and degrees below the horizontal."""
_AIMED_AT = 2000
"""The most points by which a site's own direction is found."""
OVERHEAD = 0.5
"""Metres above the points from which a site counts as on the ceiling."""


@dataclass(frozen=True, eq=False)
class Antennas:
    """The arrays of anchors that measure angles."""

    boresight: Floats
    """A unit vector for each site, shape (sites, 3)."""
    field_of_view: float = 2 * math.pi
    """Radians across the cone about the boresight."""

    @classmethod
    def aimed(cls, layout: Layout, field_of_view: float) -> "Antennas":
        """As the sites' columns say. Otherwise a site above the points faces down, and any other
        faces the points, the near ones most."""
        sites, points = layout.sites.coordinates, layout.points
        stride = 1 + len(points) // _AIMED_AT
        places, demand = points.coordinates[::stride, :2], points.demand[::stride]
        towards = np.empty((len(sites), 2))
        for row, site in enumerate(sites):
            offsets = places - site[:2]
            towards[row] = (demand / (np.einsum("ij,ij->i", offsets, offsets) + 1)) @ offsets
        azimuth, tilt = (np.radians(layout.site_values[c.name]) for c in BORESIGHT_COLUMNS)
        if sites.shape[1] == 2:
            tilt = np.zeros(len(sites))
        else:
            overhead = sites[:, 2] > np.median(points.coordinates[:, 2]) + OVERHEAD
            tilt = np.where(np.isnan(tilt), (overhead & np.isnan(azimuth)) * math.pi / 2, tilt)
        azimuth = np.where(np.isnan(azimuth), np.arctan2(towards[:, 1], towards[:, 0]), azimuth)
        level = np.cos(tilt)
        boresight = np.stack([level * np.cos(azimuth), level * np.sin(azimuth), -np.sin(tilt)], 1)
        return cls(boresight, field_of_view)

    def with_copies(self, rows: Ints) -> "Antennas":
        """For further sites, which face as these do."""
        return replace(self, boresight=np.concatenate([self.boresight, self.boresight[rows]]))

    @property
    def sees_all_round(self) -> bool:
        return self.field_of_view >= 2 * math.pi

    def off_boresight(self, offsets: Floats, site: Ints) -> Floats:
        """Radians between each site's boresight and an offset from it, shape (links, 3)."""
        length = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        along = np.einsum("ij,ij->i", offsets, self.boresight.take(site, axis=0))
        return np.asarray(np.arccos(((along + 1e-12) / (length + 1e-12)).clip(-1, 1)))

    def sees(self, offsets: Floats, site: Ints) -> Bools:
        """Whether each offset from a site is within its field of view."""
        return self.off_boresight(offsets, site) <= self.field_of_view / 2 + 1e-9
