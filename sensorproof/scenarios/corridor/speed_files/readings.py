"""What every format is turned into: one speed for each station and time that a file holds."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.formats.tables import Column, Table, TableSource, read_table
from sensorproof.formats.tables.sheet import as_text

Direction = Literal["increasing", "decreasing"]

POSITION_HEADERS = ("postmile (abs)", "abs pm", "abs postmile")
STATION_HEADERS = ("station id", "vds", "detector", "detector id", "sensor", "sensor id", "site")
_IN_MILES = ("mile", "abs_pm", "abs pm")


@dataclass(frozen=True, eq=False)
class Readings:
    """One file's speeds, in its own units. A unit is None where the file does not state it."""

    file: Path | str
    format: str
    ids: tuple[str, ...]
    positions: Floats
    """One for each id."""
    station: Ints
    """For each reading, an index into `ids`."""
    times: Floats
    speeds: Floats
    """NaN where there is none."""
    dated: bool = False
    position_unit: str | None = None
    speed_unit: str | None = None
    direction: Direction | None = None
    road: str | None = None
    step: float | None = None
    observed: Floats | None = None
    """For each reading, the percentage that was measured and not imputed."""
    by_lane: bool = False
    """Whether a station may have several readings at one time."""
    place: Callable[[int], str] | None = None
    """Where a reading is in the file."""

    @property
    def label(self) -> str:
        return Path(self.file).name


def position_ids(positions: Iterable[float]) -> tuple[str, ...]:
    return tuple(as_text(float(f"{position:.12g}")) for position in positions)


def distinct(names: Sequence[str]) -> tuple[tuple[str, ...], Ints]:
    """The names that occur, sorted, and the index of each entry among them."""
    index = {name: number for number, name in enumerate(sorted(set(names)))}
    return tuple(index), np.fromiter(map(index.__getitem__, names), np.int64, len(names))


def stated_position_unit(table: Table) -> str | None:
    header = table.header("position").lower()
    if header == "km":
        return header
    return table.unit("position") or ("mi" if any(word in header for word in _IN_MILES) else None)


def read_stations(source: TableSource, notes: Notes) -> tuple[dict[str, float], str | None]:
    """The position of each station that has one, and their unit if the table states it."""
    columns = [
        Column("id", "text", STATION_HEADERS, unique=True),
        Column("position", synonyms=POSITION_HEADERS, blank_ok=True),
    ]
    table = read_table(source, columns, notes)
    pairs = zip(table.texts("id"), table.numbers("position").tolist(), strict=True)
    return {name: at for name, at in pairs if not np.isnan(at)}, stated_position_unit(table)


def place_stations(readings: Readings, source: TableSource, notes: Notes) -> Readings:
    """Readings with positions from the table of stations. Unlisted stations are left out."""
    known, unit = read_stations(source, notes)
    if unit and readings.position_unit not in (None, unit):
        raise InputError(
            f"the positions are in {unit}, but {readings.format} is in {readings.position_unit}",
            file=source.path or source.label,
            remedy=f"Convert them to {readings.position_unit}",
        )
    positions = np.array([known.get(name, np.nan) for name in readings.ids])
    missing = [name for name in readings.ids if name not in known]
    if len(missing) == len(readings.ids):
        raise InputError(
            f"none of the stations {listing(missing, 3)} has a position in {source.label}",
            file=readings.file,
            remedy="Set `stations` to the table that lists them",
        )
    if missing:
        notes.warn(f"Left out, with no position in {source.label}: stations {listing(missing)}.")
    return replace(readings, positions=positions, position_unit=readings.position_unit or unit)
