"""Measured trips from one end of a corridor to the other: probes, Bluetooth or plate matching."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.speeds.clocks import stated_offset
from sensorproof.formats.speeds.stations import narrow
from sensorproof.formats.tables import Column, Table, TableSource, read_layout
from sensorproof.formats.tables.layout import find_layout, load_sheets

_ENTRY = Column("time", "time", ("entry time", "departure time", "departure", "start time"))
_EXIT = Column("exit_time", "time", ("arrival time", "arrival", "end time"), required=False)
_TRAVEL_TIME = Column(
    "travel_time", synonyms=("trip time", "journey time", "duration"), blank_ok=True, reading=True
)
_POSTED = Column("posted", synonyms=("posted time",), required=False, blank_ok=True, reading=True)
_ANY = (_ENTRY, _TRAVEL_TIME, _EXIT, _POSTED)
_SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0}


@dataclass(frozen=True, eq=False)
class TripLog:
    """In the file's order. All times are seconds."""

    file: Path | str
    entries: Floats
    travel_times: Floats
    posted: Floats
    """What the driver was told, or NaN."""
    dated: bool
    utc_offset: float | None


def read_trips(source: TableSource, notes: Notes) -> TripLog:
    """Any two of `time`, `travel_time` and `exit_time`."""
    layout = find_layout(source, load_sheets(source, _ANY), _ANY)
    named = {*layout.found, *source.columns}
    columns = [_ENTRY, _TRAVEL_TIME]
    if "exit_time" in named and not named >= {"time", "travel_time"}:
        columns = [_ENTRY if "time" in named else _TRAVEL_TIME, replace(_EXIT, required=True)]
    columns += [_POSTED] if "posted" in named else []
    table = read_layout(layout if layout.guessed else narrow(layout, columns), columns, notes)
    entries, exits = table.numbers("time"), table.numbers("exit_time")
    taken = _seconds(table, "travel_time") if "travel_time" in table else exits - entries
    entries = entries if "time" in table else exits - taken
    if not (real := taken > 0).any():
        raise InputError(
            "no trip has a travel time above 0", file=table.file, remedy="Give them in seconds"
        )
    if not real.all():
        notes.warn(
            f"{source.label}: trips with no travel time above 0 are left out ({(~real).sum():,} in "
            f"all, first at {table.place(int(real.argmin()))})."
        )
    stamp = "time" if "time" in table else "exit_time"
    return TripLog(
        table.file,
        entries[real],
        taken[real],
        _seconds(table, "posted")[real],
        table.dated(stamp),
        stated_offset(table, stamp),
    )


def _seconds(table: Table, name: str) -> Floats:
    if (unit := table.unit(name) or "s") not in _SECONDS:
        raise InputError(
            f"the column '{table.header(name)}' is in {unit}, which is not a unit of time",
            file=table.file,
            remedy=f"Head it '{name} (s)' or '{name} (min)'",
        )
    return np.asarray(table.numbers(name) * _SECONDS[unit])
