"""Telling speed files apart by their content, and reading them into one field."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, Problems, listing
from sensorproof.core.settings import matching_files
from sensorproof.core.units import METRES, LengthUnit, SpeedUnit
from sensorproof.formats.files import first_text
from sensorproof.formats.speeds import pems, plausible
from sensorproof.formats.speeds.chainage import landmarks
from sensorproof.formats.speeds.clocks import FeedClock
from sensorproof.formats.speeds.codes import without_zero_codes
from sensorproof.formats.speeds.field import SpeedField, Station
from sensorproof.formats.speeds.gaps import build_field
from sensorproof.formats.speeds.keys import SpeedKeys
from sensorproof.formats.speeds.locating import locate
from sensorproof.formats.speeds.merge import merge
from sensorproof.formats.speeds.readings import SpeedReadings
from sensorproof.formats.speeds.roads import Direction, same_road
from sensorproof.formats.speeds.stations import Stations, read_stations
from sensorproof.formats.speeds.sumo_cars import read_cars
from sensorproof.formats.speeds.sumo_loops import read_loops
from sensorproof.formats.speeds.sumo_samples import from_xml
from sensorproof.formats.speeds.tabular import read_tabular
from sensorproof.formats.speeds.timing import on_one_clock
from sensorproof.formats.tables import TableSource
from sensorproof.formats.tables.times import DAY

_FILES_DESCRIBED = 3
_WARNINGS_SHOWN = 20
_FORMAT_KEYS = {
    "freeway": ("PeMS", "table", "probe"),
    "network": ("SUMO",),
    "route": ("SUMO",),
    "cell_length": ("trajectories", "floating car"),
    "cell_duration": ("trajectories", "floating car"),
}
"""Keys that only some formats take, with words from those formats' names."""


@dataclass(frozen=True, eq=False)
class SpeedData:
    field: SpeedField
    position_unit: LengthUnit
    speed_unit: SpeedUnit
    direction: Direction | None
    """Which way traffic runs, if the files themselves say."""
    stations: tuple[Station, ...]
    clock: FeedClock
    from_vehicles: bool
    """Whether the speeds are those of vehicles followed along the road."""
    landmarks: Floats
    """Rows of position, longitude and latitude."""


class SpeedFileSettings(SpeedKeys):
    """The keys of a corridor whose traffic comes from files."""

    def read_speeds(self, notes: Notes, direction: Direction | None = None) -> SpeedData:
        """`direction` chooses among trajectories that run both ways."""
        files = self._read_files(direction, notes)
        position_unit, speed_unit = plausible.settle_units(files, self, notes)
        stated_direction = _one_road(files, self.freeway)
        self._warn_of_other_formats(files, notes)
        files = [plausible.to_metres(file, position_unit, speed_unit, notes) for file in files]
        files, clock = on_one_clock([without_zero_codes(f, notes) for f in files], self, notes)
        record = merge(files, self.time_step, notes)
        plausible.check_length(record.positions, position_unit, notes)
        field = build_field(record, clock, self.longest_gap, notes)
        _describe(field, files, position_unit, speed_unit, notes)
        return SpeedData(
            field,
            cast(LengthUnit, position_unit),
            cast(SpeedUnit, speed_unit),
            stated_direction,
            record.stations,
            replace(clock, midnight=float(record.times.min() // DAY * DAY)),
            all(file.from_vehicles for file in files),
            landmarks(files),
        )

    def warn_unused(self, keys: Iterable[str], source: str, notes: Notes) -> None:
        """Of those among `keys` that the study sets."""
        given = [key for key in keys if key in self.model_fields_set and getattr(self, key)]
        if given:
            notes.warn(f"Without effect on {source}: {listing(f'`{key}`' for key in given)}.")

    def _warn_of_other_formats(self, files: Sequence[SpeedReadings], notes: Notes) -> None:
        formats = listing(dict.fromkeys(file.format for file in files))
        keys = (key for key, words in _FORMAT_KEYS.items() if not any(w in formats for w in words))
        self.warn_unused(keys, formats, notes)

    def _read_files(self, direction: Direction | None, notes: Notes) -> list[SpeedReadings]:
        if not self.speeds:
            raise InputError("there are no speeds", place="scenario.speeds", remedy="Name a file")
        problems, details = Problems(), Notes()
        sources, listings = (
            _expand_all(own, problems) for own in (self.speeds, self.stations or ())
        )
        in_xml = [s.path for s in listings if s.path and _xml_root(first_text(s.path)) is not None]
        stations: Stations | None = None
        if tables := [source for source in listings if source.path not in in_xml]:
            with problems.collect():
                stations = read_stations(tables, self.position_unit, details)
            problems.raise_if_any()
        files, loops = [], []
        for source in sources:
            with problems.collect():
                start = first_text(source.path) if source.path else ""
                root = _xml_root(start)
                if source.path and root == "detector":
                    loops.append(source.path)
                elif source.path and root == "fcd-export":
                    files.append(
                        read_cars(from_xml(source.path, details), source.path, self, details)
                    )
                elif root is not None or start.startswith("ID\tFwy\tDir"):
                    raise _holds_no_speeds(source.path)
                elif source.path and pems.STATION_ROW.search(start[:2000]):
                    files.append(pems.read_clearinghouse(source.path, source, self, details))
                else:
                    files.append(read_tabular(source, self, stations, direction, details))
        if loops:
            with problems.collect():
                files += read_loops(loops, in_xml, stations, self, details)
        problems.raise_if_any()
        _one_road(files, self.freeway)
        files = locate(files, stations, self, direction, details)
        unsaid = tuple(source.label for source in sources[_FILES_DESCRIBED - 1 :])
        for fact in details.facts:
            if len(sources) <= _FILES_DESCRIBED or not fact.startswith(unsaid):
                notes.tell(fact)
        for warning in details.warnings[:_WARNINGS_SHOWN]:
            notes.warn(warning)
        if (more := len(details.warnings) - _WARNINGS_SHOWN) > 0:
            notes.warn(f"The speed files gave {more:,} more warnings.")
        return files


def _expand_all(patterns: Sequence[TableSource], problems: Problems) -> list[TableSource]:
    sources: list[TableSource] = []
    for pattern in patterns:
        with problems.collect():
            sources += [one for one in _expand(pattern) if one.data or one not in sources]
    return sources


def _expand(source: TableSource) -> list[TableSource]:
    if source.path is None or not re.search(r"[*?\[]", source.path.as_posix()):
        return [source]
    # Excel keeps a "~$" lock file beside each open workbook.
    paths = [path for path in matching_files(source.path) if not path.name.startswith("~$")]
    if not paths:
        remedy = "Check the pattern; it is relative to the study file"
        raise InputError("no file matches", file=source.path, remedy=remedy)
    return [source.model_copy(update={"path": path}) for path in paths]


def _xml_root(start: str) -> str | None:
    if not start.lstrip().startswith("<"):
        return None
    root = re.search(r"<([A-Za-z][\w.-]*)", re.sub(r"<!--.*?(?:-->|\Z)", "", start, flags=re.S))
    return root[1] if root else ""


def _holds_no_speeds(path: Path | None) -> InputError:
    return InputError(
        "this is neither a table of speeds, nor SUMO's loop or floating car output",
        file=path,
        remedy="Take it out of `speeds`. PeMS metadata and SUMO's additional file go in "
        "`stations`, and a SUMO network in `network`",
    )


def _one_road(files: Sequence[SpeedReadings], freeway: str | None) -> Direction | None:
    for file in files:
        if freeway and file.road and not same_road(file.road, freeway):
            raise InputError(
                f"the file holds {file.road}, not {freeway}",
                file=file.file,
                remedy="Take it out of `speeds`, or correct `freeway`",
            )
    for aspect in ("road", "direction"):
        stated = {getattr(file, aspect): file.label for file in files if getattr(file, aspect)}
        if len(stated) > 1:
            seen = listing(f"{label} is {value}" for value, label in stated.items())
            raise InputError(
                f"the files differ in {aspect}: {seen}",
                place="scenario.speeds",
                remedy="Keep the files of one road and direction",
            )
    return next((file.direction for file in files if file.direction), None)


def _describe(
    field: SpeedField,
    files: Sequence[SpeedReadings],
    position_unit: str,
    speed_unit: str,
    notes: Notes,
) -> None:
    first, last = field.positions[[0, -1]] / METRES[position_unit]
    formats = listing(dict.fromkeys(file.format for file in files))
    road = next((f" for {file.road}" for file in files if file.road), "")
    origin = files[0].label if len(files) == 1 else f"{len(files)} files"
    periods = len(field.periods)
    notes.tell(
        f"Speeds in {speed_unit} from {origin}, read as {formats}{road}: {len(field.stations):,} "
        f"positions from {first:g} to {last:g} {position_unit}, every {field.periods[0].step:g} s, "
        f"for {sum(period.duration for period in field.periods) / 3600:.4g} h in "
        f"{periods:,} period{'s' * (periods != 1)} on day{'s' * (len(field.days) != 1)} "
        f"{listing(field.days)}."
    )
