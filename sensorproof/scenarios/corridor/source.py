"""A corridor's speeds, from files or from the flow model, and what they say of its sites."""

from dataclasses import dataclass, replace

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes
from sensorproof.formats.speeds import SpeedData
from sensorproof.formats.speeds.clocks import FeedClock
from sensorproof.formats.speeds.field import SpeedField, Station
from sensorproof.scenarios.corridor.caveats import Truth
from sensorproof.scenarios.corridor.flow import Road
from sensorproof.scenarios.frame import Frame
from sensorproof.scenarios.sites import Sites

_DENSE = 90.0
"""Metres. No agency's detectors are this close, so such speeds are a measured field."""


@dataclass(frozen=True)
class Source:
    field: SpeedField
    frame: Frame
    speed_unit: str
    direction: str | None
    extent: tuple[float, float]
    road: Road | None = None
    stations: tuple[Station, ...] = ()
    """Where the speeds are those of detectors."""
    truth: Truth = "dense"
    clock: FeedClock = FeedClock()  # noqa: RUF009 - frozen
    landmarks: Floats | None = None

    @classmethod
    def from_files(cls, data: SpeedData) -> "Source":
        field = data.field
        truth: Truth = "stations" if field.edges is None else "segments"
        if data.from_vehicles or np.median(np.diff(field.positions)) < _DENSE:
            truth = "dense"
        ends = field.positions if field.edges is None else field.edges
        return cls(
            field,
            Frame(data.position_unit),
            data.speed_unit,
            data.direction,
            (ends[0], ends[-1]),
            stations=() if data.from_vehicles or truth == "segments" else data.stations,
            truth=truth,
            clock=data.clock,
            landmarks=data.landmarks,
        )

    @property
    def positions(self) -> dict[str, float]:
        """Of every station, by id."""
        columns = dict(zip(self.field.stations, self.field.positions.tolist(), strict=True))
        return {station.id: station.position for station in self.stations} | columns

    @property
    def borders(self) -> Floats:
        """Where one column of speeds gives way to the next."""
        positions, edges = self.field.positions, self.field.edges
        return (positions[:-1] + positions[1:]) / 2 if edges is None else edges[1:-1]

    def with_health(self, sites: Sites, observed: bool, notes: Notes) -> Sites:
        """Sites without their own `p_fail` are down if their station never reports; and if
        `observed`, for as much of the time as it is not observed."""
        down = {s.id: 1 - s.observed for s in self.stations if observed or s.silent}
        usual = float(np.median(list(down.values()))) if observed else np.nan
        own = np.array([down.get(site, usual) for site in sites.ids]).round(12)
        if observed:
            others = f", and {usual:.2g}, their median, at other sites"
            notes.tell(
                "p_fail is the share of the time for which each station is not observed"
                f"{others * bool(set(sites.ids) - set(down))}."
            )
        return replace(sites, p_fail=np.where(np.isnan(sites.p_fail), own, sites.p_fail))
