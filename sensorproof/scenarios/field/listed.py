"""Sites or points from a table in which positions are optional."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sensorproof.core import limits
from sensorproof.core.errors import Notes
from sensorproof.core.units import LengthUnit
from sensorproof.formats.tables import Column, TableSource, read_table
from sensorproof.scenarios.field.degrees import Coordinates, Positions, choose_frame
from sensorproof.scenarios.field.spots import POSITION_COLUMNS, PlaceTable, position_axes
from sensorproof.scenarios.frame import Frame


def only_ids(ids: Sequence[str]) -> PlaceTable:
    limits.refuse_above(len(ids), limits.LINKED_IDS, "ids", "Use fewer")
    return PlaceTable(tuple(ids), np.zeros((len(ids), 0)))


def read_listed(
    source: TableSource,
    columns: Sequence[Column],
    unit: LengthUnit,
    coordinates: Coordinates | None,
    notes: Notes,
) -> PlaceTable:
    """In the table's order. Without positions, `coordinates` has no columns."""
    wanted = [replace(columns[0], required=True), *columns[1:], *POSITION_COLUMNS]
    table = read_table(source, wanted, notes, most_rows=limits.LINKED_IDS)
    spots = replace(
        only_ids(table.texts("id")),
        values={c.name: table.numbers(c.name) for c in columns if c.type != "text"},
        region=table.texts("region") if "region" in table else (),
        file=table.file,
    )
    if not any(column.name in table for column in POSITION_COLUMNS[:4]):
        return spots
    axes = position_axes(table, prefer_degrees=coordinates == "degrees")
    table.require_length_unit((*axes, "z"), unit, "scenario.unit")
    positions = np.column_stack([table.numbers(name) for name in (*axes, "z")])
    return replace(spots, coordinates=positions, degrees=axes[0] == "longitude")


def in_one_frame(
    tables: Mapping[str, PlaceTable],
    unit: LengthUnit,
    coordinates: Coordinates | None,
    notes: Notes,
) -> tuple[dict[str, PlaceTable], Frame]:
    """The tables by id, with any positions in metres. Without the sites', none are of use."""
    if not tables["sites"].coordinates.size:
        tables = {key: replace(t, coordinates=t.coordinates[:, :0]) for key, t in tables.items()}
    located = {key: own for key, own in tables.items() if own.coordinates.size}
    inputs = [Positions(t.coordinates[:, :2], t.file, t.degrees or None) for t in located.values()]
    frame = choose_frame(inputs, coordinates, unit, notes) if inputs else Frame(unit)
    converted = {key: own.in_metres(frame) for key, own in located.items()}
    return {key: own.by_id() for key, own in {**tables, **converted}.items()}, frame
