"""Sites or points as they were read, from any source, before defaults are filled in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sensorproof.core import limits
from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, Notes, Problem
from sensorproof.formats.tables import Column, Table, TableSource, read_table
from sensorproof.formats.tables.cells import SHOWN
from sensorproof.scenarios.frame import Frame
from sensorproof.scenarios.sites import id_order, numbered

SITE_COLUMNS = (
    Column("id", "text", ("site", "site_id", "name", "sensor", "anchor", "label"), unique=True),
    Column("cost", "number", ("price",), required=False, minimum=0, blank_ok=True),
    Column(
        "p_fail",
        "probability",
        ("failure_probability", "fail_probability", "pfail", "p_failure"),
        required=False,
        blank_ok=True,
    ),
)
POINT_COLUMNS = (
    Column("id", "text", ("point", "point_id", "name", "label"), required=False, unique=True),
    Column("demand", "number", ("weight", "visitors"), required=False, minimum=0, blank_ok=True),
    Column("region", "text", ("zone",), required=False, blank_ok=True),
)
POSITION_COLUMNS = (
    Column("x", "number", ("easting", "east", "pos_x"), required=False, blank_ok=True),
    Column("y", "number", ("northing", "north", "pos_y"), required=False, blank_ok=True),
    Column("longitude", "number", ("lon", "lng", "long"), required=False, blank_ok=True),
    Column("latitude", "number", ("lat",), required=False, blank_ok=True),
    Column(
        "z", "number", ("height", "pos_z"), required=False, minimum=-limits.NUMBER, blank_ok=True
    ),
)


@dataclass(frozen=True, eq=False)
class PlaceTable:
    ids: tuple[str, ...]
    coordinates: Floats
    """Shape (spots, 3), with NaN for a height that is not given."""
    values: Mapping[str, Floats] = field(default_factory=dict)
    region: tuple[str, ...] = ()
    file: Path | str | None = None
    degrees: bool = False
    """Whether the columns were named longitude and latitude."""

    def __len__(self) -> int:
        return len(self.ids)

    def value(self, name: str, default: float = np.nan) -> Floats:
        given = self.values.get(name, np.full(len(self), np.nan))
        return np.where(np.isnan(given), default, given)

    def in_metres(self, frame: Frame) -> "PlaceTable":
        return replace(self, coordinates=frame.to_metres(self.coordinates))

    def by_id(self) -> "PlaceTable":
        return self.take(id_order(self.ids))

    def take(self, order: Sequence[int] | Ints) -> "PlaceTable":
        return replace(
            self,
            ids=tuple(self.ids[row] for row in order),
            coordinates=self.coordinates[order],
            values={name: values[order] for name, values in self.values.items()},
            region=tuple(self.region[row] for row in order) if self.region else (),
        )

    def numbered(self, prefix: str) -> "PlaceTable":
        """With ids that follow from each spot's contents, never from the order of reading."""
        keys = [*self.values.values(), *self.coordinates.T]
        order = np.lexsort([np.array(self.region), *keys] if self.region else keys)
        names = numbered(prefix, len(order))
        return replace(self, ids=tuple(names[rank] for rank in np.argsort(order)))


def with_heights(coordinates: Floats) -> Floats:
    """Three columns, the third NaN where there were two."""
    return np.pad(coordinates, ((0, 0), (0, 3 - coordinates.shape[1])), constant_values=np.nan)


def position_axes(table: Table, *, prefer_degrees: bool) -> tuple[str, str]:
    """The two columns that give positions, free of blanks. `prefer_degrees` picks between pairs."""
    pairs = [("x", "y"), ("longitude", "latitude")][:: -1 if prefer_degrees else 1]
    axes = next((pair for pair in pairs if all(name in table for name in pair)), None)
    if axes is None:
        begun = next((pair for pair in pairs if any(name in table for name in pair)), ("x", "y"))
        missing = " or ".join(f"'{name}'" for name in begun if name not in table)
        raise InputError(
            f"there is no column {missing}",
            file=table.file,
            remedy="Give columns x and y, or longitude and latitude; "
            'to use other headings, write { path = "...", columns = { x = "HEADING" } }',
        )
    blanks = np.argwhere(np.isnan(np.column_stack([table.numbers(name) for name in axes])))
    if len(blanks):
        remedy = "Fill it in, or delete the row"
        raise InputError(
            Problem("there is no value", table.file, table.place(row, axes[axis]), remedy)
            for row, axis in blanks[:SHOWN].tolist()
        )
    return axes


def read_spots(
    source: TableSource, columns: Sequence[Column], unit: str, notes: Notes, *, prefer_degrees: bool
) -> PlaceTable:
    table = read_table(source, [*columns, *POSITION_COLUMNS], notes, most_rows=limits.POINTS)
    axes = position_axes(table, prefer_degrees=prefer_degrees)
    table.require_length_unit((*axes, "z"), unit, "scenario.unit")
    spots = PlaceTable(
        table.texts("id"),
        np.column_stack([table.numbers(name) for name in (*axes, "z")]),
        {column.name: table.numbers(column.name) for column in columns if column.type != "text"},
        table.texts("region") if "region" in table else (),
        table.file,
        degrees=axes[0] == "longitude",
    )
    return spots if "id" in table else spots.numbered("p")
