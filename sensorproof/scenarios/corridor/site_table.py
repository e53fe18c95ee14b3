"""A corridor's `sites` table."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, Problem
from sensorproof.formats.speeds.chainage import positions_among
from sensorproof.formats.speeds.readings import (
    POSITION_HEADERS,
    stated_position_unit,
)
from sensorproof.formats.speeds.stations import DEGREE_COLUMNS, narrow, present
from sensorproof.formats.tables import Column, Table, TableSource, read_layout
from sensorproof.formats.tables.layout import find_layout, load_sheets
from sensorproof.scenarios.frame import Frame
from sensorproof.scenarios.sites import Sites

_COLUMNS = (
    Column("id", "text", synonyms=("station", "vds"), unique=True),
    Column("position", synonyms=("x", *POSITION_HEADERS), required=False, blank_ok=True),
    Column("cost", required=False, minimum=0),
    Column("p_fail", "probability", required=False, blank_ok=True),
)
_FARTHEST = 500.0
"""Metres from the straight lines between stations, which cut the road's bends."""


@dataclass(frozen=True)
class SiteTable:
    table: Table

    @classmethod
    def read(cls, source: TableSource, notes: Notes) -> "SiteTable":
        layout = find_layout(source, load_sheets(source, _COLUMNS, limits.CORRIDOR_SITES), _COLUMNS)
        columns = list(_COLUMNS)
        if "position" not in layout.found and len(degrees := present(layout, DEGREE_COLUMNS)) == 2:
            layout = narrow(layout, columns := columns + degrees)
        return cls(read_layout(layout, columns, notes, most_rows=limits.CORRIDOR_SITES))

    def sites(
        self, frame: Frame, known_positions: Mapping[str, float], landmarks: Floats | None = None
    ) -> Sites:
        """A site without a position takes the station's with its id. Blank `p_fail` is NaN."""
        table = self.table
        implied = stated_position_unit(table)
        table.require_length_unit(["position"], frame.unit, "position_unit", implied)
        ids = table.texts("id")
        positions = table.numbers("position") * frame.metres
        for row in np.flatnonzero(np.isnan(positions)):
            positions[row] = known_positions.get(ids[row], np.nan)
        degrees = np.column_stack([table.numbers("longitude"), table.numbers("latitude")])
        if len(rows := np.flatnonzero(np.isnan(positions) & ~np.isnan(degrees).any(axis=1))):
            if landmarks is None or len(landmarks) < 2:
                raise InputError(
                    "the sites have coordinates, but the speeds' stations have none to match",
                    file=table.file,
                    remedy="Give each site a `position`, or `stations` a longitude and latitude",
                )
            positions[rows], aside = positions_among(landmarks, degrees[rows])
            if len(far := rows[~(aside <= _FARTHEST)]):
                raise InputError(
                    f"site '{ids[far[0]]}' is over {_FARTHEST:g} m from the line of the stations",
                    file=table.file,
                    place=table.place(int(far[0])),
                    remedy="Check its longitude and latitude",
                )
        if len(unplaced := np.flatnonzero(np.isnan(positions))[:10]):
            raise InputError(
                Problem(
                    f"site '{ids[row]}' has no position, and the data has no station of that id",
                    table.file,
                    table.place(int(row), "id"),
                    "Give it one in the column 'position'",
                )
                for row in unplaced
            )
        return Sites(ids, positions[:, None], table.numbers("cost", 1.0), table.numbers("p_fail"))
