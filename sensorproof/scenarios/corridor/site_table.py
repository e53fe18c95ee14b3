"""A corridor's `sites` table."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sensorproof.core import limits
from sensorproof.core.errors import InputError, Notes, Problem
from sensorproof.formats.speeds.readings import (
    POSITION_HEADERS,
    stated_position_unit,
)
from sensorproof.formats.tables import Column, Table, TableSource, read_table
from sensorproof.scenarios.frame import Frame
from sensorproof.scenarios.sites import Sites

_COLUMNS = (
    Column("id", "text", synonyms=("station", "vds"), unique=True),
    Column("position", synonyms=("x", *POSITION_HEADERS), required=False, blank_ok=True),
    Column("cost", required=False, minimum=0),
    Column("p_fail", "probability", required=False, blank_ok=True),
)


@dataclass(frozen=True)
class SiteTable:
    table: Table

    @classmethod
    def read(cls, source: TableSource, notes: Notes) -> "SiteTable":
        return cls(read_table(source, _COLUMNS, notes, most_rows=limits.CORRIDOR_SITES))

    def sites(self, frame: Frame, known_positions: Mapping[str, float]) -> Sites:
        """A site without a position takes the station's with its id. Blank `p_fail` is NaN."""
        table = self.table
        implied = stated_position_unit(table)
        table.require_length_unit(["position"], frame.unit, "position_unit", implied)
        ids = table.texts("id")
        positions = table.numbers("position") * frame.metres
        for row in np.flatnonzero(np.isnan(positions)):
            positions[row] = known_positions.get(ids[row], np.nan)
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
