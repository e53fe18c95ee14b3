"""The stations of one road and direction, and their positions along it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.units import METRES, METRES_PER_SECOND
from sensorproof.formats.speeds import chainage
from sensorproof.formats.speeds.keys import SpeedKeys
from sensorproof.formats.speeds.readings import SpeedReadings, Whereabouts
from sensorproof.formats.speeds.roads import (
    Direction,
    choose_road,
    compass,
    milepost_direction,
    same_road,
)
from sensorproof.formats.speeds.stations import Stations

_OFF_THE_MAINLINE = ("OR", "FR", "HV", "FF", "CD", "CH")
"""PeMS's types for ramps, carpool lanes, connectors, collectors and conventional highways."""


def locate(
    files: Sequence[SpeedReadings],
    stations: Stations | None,
    keys: SpeedKeys,
    direction: Direction | None,
    notes: Notes,
) -> list[SpeedReadings]:
    """`direction` is the study's own."""
    settled = [file for file in files if file.whereabouts is None]
    tables = [_looked_up(file, stations, notes) for file in files if file.whereabouts is not None]
    if not tables:
        return settled
    tables, road = _one_road(tables, keys.freeway, notes)
    unplaced = {
        name: own for file in tables for name, own in _entries(file) if np.isnan(own.position)
    }
    metres: dict[str, float] = {}
    if any(own.length >= 0 for own in unplaced.values()):
        assert stations
        segments = {
            n: own
            for n, own in stations.whereabouts.items()
            if n in unplaced or (own.length >= 0 and _is_on(own, road))
        }
        metres = chainage.from_segments(segments, set(unplaced), notes)
    elif unplaced:
        heading = compass(road.rpartition("-")[2]) if road else None
        metres = chainage.from_coordinates(unplaced, heading or "", notes)
        if not (heading or direction):
            notes.warn(
                "Coordinates do not tell which way the traffic runs. It is taken to run north or "
                'east; for south or west, set direction = "decreasing".'
            )
    if metres and any(name not in metres for file in tables for name in file.ids):
        raise InputError(
            f"stations {listing(unplaced)} have only coordinates or lengths, but others a position",
            place="scenario.stations",
            remedy="Locate all stations in the same way",
        )
    way = _direction(tables, road, stations, bool(metres), direction, notes)
    return settled + [_placed(replace(f, road=road, direction=way), metres, keys) for f in tables]


def _entries(file: SpeedReadings) -> list[tuple[str, Whereabouts]]:
    return list(zip(file.ids, file.whereabouts or (), strict=True))


def _is_on(entry: Whereabouts, road: str | None) -> bool:
    return road is None or bool(entry.road and same_road(entry.road, road))


def _looked_up(file: SpeedReadings, stations: Stations | None, notes: Notes) -> SpeedReadings:
    """What the file itself says of a station comes first."""
    known = stations.whereabouts if stations else {}
    label = stations.label if stations else file.label
    entries, unit = [], file.position_unit
    for name, own in _entries(file):
        listed = known.get(name, Whereabouts())
        if np.isnan(own.position) and listed.located:
            assert stations
            if stations.unit and file.position_unit not in (None, stations.unit):
                raise InputError(
                    f"the positions are in {stations.unit}, but {file.format} is in {unit}",
                    file=label,
                    remedy=f"Convert them to {unit}",
                )
            own, unit = (
                replace(listed, road=own.road, lane_type=own.lane_type),
                unit or stations.unit,
            )
        road = file.road or max(own.road, listed.road, key=lambda name: ("-" in name, bool(name)))
        entries.append(replace(own, road=road, lane_type=own.lane_type or listed.lane_type))
    placed = np.array([entry.located for entry in entries])
    missing = [name for name, found in zip(file.ids, placed, strict=True) if not found]
    if not placed.any():
        raise InputError(
            f"none of the stations {listing(missing, 3)} has a position in {label}",
            file=file.file,
            remedy="Set `stations` to the table that lists them",
        )
    if missing:
        notes.warn(f"Left out, with no position in {label}: stations {listing(missing)}.")
    if stations and not known.keys() & file.ids:
        notes.warn(f"`stations` is not used for {file.label}, which names none of them.")
    return replace(file, whereabouts=tuple(entries), position_unit=unit).only(placed[file.station])


def _one_road(
    files: Sequence[SpeedReadings], wanted: str | None, notes: Notes
) -> tuple[list[SpeedReadings], str | None]:
    entries = [entry for file in files for entry in _entries(file)]
    roads = {own.road for _, own in entries if own.road}
    road = choose_road(roads, wanted) if roads else None
    if road is None and wanted:
        notes.warn("`freeway` has no effect, since neither the speeds nor `stations` name a road.")
    several = road is not None and not all(same_road(road, other) for other in roads)
    if several and (unknown := [name for name, own in entries if not own.road]):
        notes.warn(f"Left out, since their road is not known: stations {listing(unknown)}.")
    on_road = [(name, own) for name, own in entries if not several or _is_on(own, road)]
    aside: dict[str, None] = {}
    if len({own.lane_type for _, own in on_road}) > 1:
        aside = {name: None for name, own in on_road if own.lane_type in _OFF_THE_MAINLINE}
    if aside:
        notes.tell(f"Left out, since they are not on the mainline: stations {listing(aside)}.")
    kept = []
    for file in files:
        keep = np.array(
            [(not several or _is_on(e, road)) and n not in aside for n, e in _entries(file)]
        )
        kept += [file.only(keep[file.station])] if keep.any() else []
    if not kept:
        raise InputError(
            "no station is on the mainline",
            place="scenario.speeds",
            remedy="Give speeds of type ML",
        )
    return kept, road


def _direction(
    files: Sequence[SpeedReadings],
    road: str | None,
    stations: Stations | None,
    computed: bool,
    given: Direction | None,
    notes: Notes,
) -> Direction | None:
    entries = [entry for file in files for entry in _entries(file)]
    if any(own.length >= 0 for _, own in entries):
        return "increasing"
    word = (road or "").rpartition("-")[2]
    if word in ("INCREASING", "DECREASING"):
        return "increasing" if word == "INCREASING" else "decreasing"
    way = milepost_direction(road)
    if way is None or computed or any(file.road for file in files):
        return way
    if stations and stations.postmiles:
        # A table's own positions may run against the postmiles.
        known = stations.whereabouts
        pairs = sorted(
            (known[n].position, own.position)
            for n, own in entries
            if n in known and known[n].located
        )
        if len(pairs) > 1 and pairs[0][1] > pairs[-1][1]:
            return "increasing" if way == "decreasing" else "decreasing"
        if len(pairs) > 1:
            return way
    if given is None:
        notes.warn(
            f"Traffic on {road} is taken to run towards {way} positions, since mileposts grow to "
            "the north and to the east. Set `direction` to confirm or change that."
        )
    return given or way


def _placed(file: SpeedReadings, metres: Mapping[str, float], keys: SpeedKeys) -> SpeedReadings:
    entries = file.whereabouts or ()
    lengths = np.array([own.length for own in entries])
    segments = not np.isnan(lengths).any()
    if file.travel_times and not segments:
        raise InputError(
            "travel times give no speeds without the lengths of their segments",
            file=file.file,
            remedy="Set `stations` to a table of `tmc`, `miles` and `road_order`",
        )
    if not metres:
        return replace(file, positions=np.array([own.position for own in entries]))
    unit = file.position_unit or keys.position_unit or ("mi" if segments else "m")
    positions = np.array([metres[name] for name in file.ids]) / METRES[unit]
    file = replace(file, positions=positions, position_unit=unit)
    if file.travel_times:
        seconds = np.where(file.speeds > 0, file.speeds, np.nan)
        speeds = lengths[file.station] / seconds / METRES_PER_SECOND[file.speed_unit or "mph"]
        file = replace(file, speeds=speeds, travel_times=False)
    return replace(file, lengths=lengths / METRES[unit]) if segments else file
