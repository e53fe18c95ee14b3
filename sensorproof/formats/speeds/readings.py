"""What every format is turned into: one speed for each station and time that a file holds."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.formats.speeds.roads import Direction
from sensorproof.formats.tables import Column, Table
from sensorproof.formats.tables.sheet import as_text

POSITION_HEADERS = ("postmile (abs)", "abs pm", "abs postmile")
STATION_HEADERS = ("station id", "vds", "detector", "detector id", "sensor", "sensor id", "site")
SEGMENT_HEADERS = ("tmc code", "tmc", "xd id", "xd", "segment id", "segment")
TIME = Column(
    "time", "time", ("measurement tstamp", "interval start", "start time", "5 minutes", "seconds")
)
SPEED = Column("speed", synonyms=("aggspeed",), blank_ok=True, reading=True)
_IN_MILES = ("mile", "abs_pm", "abs pm")


@dataclass(frozen=True)
class Whereabouts:
    """What a table says of a station or a segment. NaN and "" are what it does not say."""

    road: str = ""
    """With its direction."""
    lane_type: str = ""
    position: float = np.nan
    start: tuple[float, float] = (np.nan, np.nan)
    """Longitude and latitude: of a station, or of where a segment begins."""
    end: tuple[float, float] = (np.nan, np.nan)
    length: float = np.nan
    """Of a segment, in metres."""
    order: float = np.nan
    """Of a segment. It grows downstream."""

    @property
    def located(self) -> bool:
        return not np.isnan([self.position, self.start[0], self.length]).all()


@dataclass(frozen=True, eq=False)
class SpeedReadings:
    """One file's speeds, in its own units. A unit is None where the file does not state it."""

    file: Path | str
    format: str
    ids: tuple[str, ...]
    positions: Floats
    """One for each id; NaN until the station is located."""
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
    whereabouts: tuple[Whereabouts, ...] | None = None
    """For each id, where the format leaves its road or its position to be settled."""
    lengths: Floats | None = None
    """For each id, where the speeds are of segments."""
    travel_times: bool = False
    """Whether `speeds` are as yet the seconds that each segment takes."""
    utc_offset: float | None = None
    zero_is_a_speed: bool = True
    """False for a feed in which 0 might be a code for no reading."""
    from_vehicles: bool = False
    """Whether the speeds follow vehicles along the whole road."""

    @property
    def label(self) -> str:
        return Path(self.file).name

    def only(self, wanted: Bools) -> "SpeedReadings":
        """Some of the readings, and the ids that they have."""
        if wanted.all():
            return self
        rows, place = np.flatnonzero(wanted), self.place
        kept, station = np.unique(self.station[rows], return_inverse=True)
        return replace(
            self,
            ids=tuple(self.ids[index] for index in kept),
            positions=self.positions[kept],
            station=station,
            times=self.times[rows],
            speeds=self.speeds[rows],
            observed=None if self.observed is None else self.observed[rows],
            place=(lambda row: place(int(rows[row]))) if place else None,
            whereabouts=self.whereabouts and tuple(self.whereabouts[index] for index in kept),
            lengths=None if self.lengths is None else self.lengths[kept],
        )


@dataclass(frozen=True, eq=False)
class Pool:
    """All readings with a position, by station, time and speed, and where each came from."""

    station: Ints
    times: Floats
    speeds: Floats
    observed: Floats
    file: Ints
    index: Ints

    def repeats(self) -> Bools:
        """Whether each reading after the first has the station and time of the one before."""
        return np.asarray((np.diff(self.station) == 0) & (np.diff(self.times) == 0))

    def take(self, rows: Ints | Bools) -> "Pool":
        return Pool(*(values[rows] for values in vars(self).values()))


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
