"""The `[scenario]` table of a corridor."""

import datetime
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, Problems, listing
from sensorproof.core.settings import Duration, PositiveDuration, Probability
from sensorproof.core.streams import Streams
from sensorproof.core.units import METRES_PER_SECOND
from sensorproof.formats.speeds import SpeedFileSettings, plausible
from sensorproof.formats.speeds.field import SpeedField
from sensorproof.formats.tables import TableSource
from sensorproof.scenarios.corridor.correction import corrected
from sensorproof.scenarios.corridor.expectation import mean_squared_link_errors
from sensorproof.scenarios.corridor.flow import Traffic
from sensorproof.scenarios.corridor.link_table import LinkTable
from sensorproof.scenarios.corridor.roadway import Roadway, check_days
from sensorproof.scenarios.corridor.scenario import Corridor
from sensorproof.scenarios.corridor.site_table import SiteTable
from sensorproof.scenarios.corridor.source import Source
from sensorproof.scenarios.corridor.trips import load_trips
from sensorproof.scenarios.frame import Frame
from sensorproof.scenarios.settings import RisingFromHub, ScenarioSettings
from sensorproof.scenarios.sites import Sites, id_order, numbered

_FILE_KEYS = (
    "stations",
    "freeway",
    "network",
    "route",
    "cell_length",
    "cell_duration",
    "longest_gap",
    "time_step",
    "start_time",
    "time_zone",
    "trips",
)
_TRAFFIC_KEYS = (
    "site_count",
    "free_flow_speed",
    "interval",
    "delay",
    "design_days",
    "evaluation_days",
)


def _day_label(value: Any) -> Any:
    return str(value) if isinstance(value, datetime.date | int) else value


Day = Annotated[str, BeforeValidator(_day_label, json_schema_input_type=str | int)]


class CorridorSettings(ScenarioSettings, SpeedFileSettings):
    """Point detectors on a one-way freeway, for travel time."""

    traffic: Traffic | None = None
    """Generated traffic, in place of `speeds`. `{}` is a built-in weekday peak."""
    trips: TableSource | None = None
    """Measured trips from `start` to `end`, as `time,travel_time`. They correct the speeds at which
    vehicles drive, while detectors go on reading `speeds`."""
    link_errors: TableSource | None = None
    """A table `from,to,error` in s², in place of `speeds`. The ends are `start` and `end`."""
    sites: TableSource | None = None
    """A table `id,position,cost,p_fail`. `longitude` and `latitude` may replace `position` if
    the stations have them. By default the data's stations."""
    site_count: int | None = Field(None, ge=1, le=limits.CORRIDOR_SITES)
    """In place of `sites`: this many, at the middles of equal cells, named s1, s2, ..."""
    p_fail: Probability | RisingFromHub | Literal["observed"] | None = None  # type: ignore[assignment]
    """The chance of being down, for sites without their own. With "observed", the share of the time
    for which each station's speeds are imputed (`% Observed`) or absent."""
    direction: Literal["increasing", "decreasing"] | None = None
    """Which way positions run for a driver. Increasing, unless the data says otherwise."""
    start: float | None = None
    """Where vehicles enter. By default the data's first position."""
    end: float | None = None
    """Where vehicles leave. By default the data's last position."""
    free_flow_speed: float | None = Field(None, gt=0)
    """What the corridor's ends report. By default the 85th percentile of the speeds."""
    interval: PositiveDuration = Field(300.0, ge=1, le=86400)
    """The time between a detector's reports."""
    delay: Duration = Field(0.0, le=86400)
    """The time from the end of an interval until its report is used in the posted travel time."""
    design_days: tuple[Day, ...] = ()
    """The days that link errors come from. By default all that are not `evaluation_days`."""
    evaluation_days: tuple[Day, ...] = ()
    """Days kept from the optimizers. By default all that are not `design_days`."""

    def build(self, notes: Notes) -> Corridor:
        keys = [
            k for k in ("speeds", "traffic", "link_errors") if getattr(self, k) not in (None, ())
        ]
        if len(keys) != 1:
            raise InputError(
                f"{listing(keys)} exclude each other" if keys else "the corridor has no traffic",
                place="scenario",
                remedy="Give exactly one of speeds, traffic and link_errors",
            )
        if self.sites is not None and self.site_count:
            raise InputError("sites and site_count exclude each other", place="scenario.site_count")
        problems, table = Problems(), None
        with problems.collect():
            table = None if self.sites is None else SiteTable.read(self.sites, notes)
        with problems.collect():
            source = self._source(notes)
        problems.raise_if_any()
        if self.p_fail == "observed" and (isinstance(source, LinkTable) or not source.stations):
            raise InputError(
                "only the speeds of detector stations show how much is observed",
                place="scenario.p_fail",
                remedy="Give a probability",
            )
        if isinstance(source, LinkTable):
            return self._from_link_table(source, table, notes)
        return self._from_speeds(source, table, notes)

    def _source(self, notes: Notes) -> Source | LinkTable:
        if self.link_errors is not None:
            self.warn_unused(_TRAFFIC_KEYS + _FILE_KEYS, "given link errors", notes)
            return LinkTable.read(self.link_errors, notes)
        if self.traffic is None:
            return Source.from_files(self.read_speeds(notes, self.direction))
        self.warn_unused(_FILE_KEYS, "generated traffic", notes)
        frame, speed_unit = Frame(self.position_unit or "m"), self.speed_unit or "m/s"
        road = self.traffic.road(frame.metres, METRES_PER_SECOND[speed_unit])
        days = tuple(
            road.day(Streams(self.traffic.seed, day, "design traffic"), day)
            for day in range(self.traffic.days)
        )
        notes.tell(f"Traffic: {len(days)} days from a cell transmission model.")
        field = SpeedField(road.positions, numbered("s", len(road.positions)), days)
        return Source(field, frame, speed_unit, "increasing", (0.0, road.length), road)

    def _from_link_table(self, links: LinkTable, table: SiteTable | None, notes: Notes) -> Corridor:
        frame = Frame(self.position_unit or "m")
        sign = -1.0 if self.direction == "decreasing" else 1.0
        order = links.site_order()
        limits.refuse_above(len(order), limits.CORRIDOR_SITES, "sites", "Split the corridor")
        if not order:
            raise InputError("the table names no site", file=links.table.file, remedy="Add links")
        ranks = {site: sign * (rank + 1) * frame.metres for rank, site in enumerate(order)}
        sites = table.sites(frame, ranks) if table else _plain_sites(ranks)
        positions = sites.coordinates[:, 0]
        margin = np.ptp(positions) / max(len(sites) - 1, 1) or frame.metres
        ends = self._ends((positions.min() - margin, positions.max() + margin), sign, frame)
        sites, distances = self._arrange(sites, ends, frame, notes)
        notes.tell("Link errors are given, so the simulator plays failures alone.")
        return Corridor(
            sites=sites,
            constraints=self.constraints(sites),
            frame=frame,
            link_errors=links.matrix(sites.ids),
            distances=distances,
            ends=ends,
        )

    def _from_speeds(self, source: Source, table: SiteTable | None, notes: Notes) -> Corridor:
        field, frame = source.field, source.frame
        if self.direction and source.direction and self.direction != source.direction:
            raise InputError(
                f"this traffic runs towards {source.direction} positions",
                place="scenario.direction",
                remedy="Remove the key",
            )
        sign = -1.0 if (self.direction or source.direction) == "decreasing" else 1.0
        ends = self._ends(source.extent, sign, frame)
        stations = source.positions
        low, high = sorted(ends)
        if high - low > plausible.LONGEST_ROAD:
            raise InputError(
                f"{(high - low) / frame.metres:,.6g} {frame.unit} is too long for a corridor",
                place="scenario",
                remedy=f"Give start and end in {frame.unit}, the study's `position_unit`",
            )
        if low < source.extent[0] - 1 or high > source.extent[1] + 1:
            notes.warn("The corridor reaches past the data. The nearest speed is used out there.")
        if table:
            sites = table.sites(frame, stations, source.landmarks)
        elif count := self.site_count:
            middles = ends[0] + (ends[1] - ends[0]) * (np.arange(count) + 0.5) / count
            sites = _plain_sites(dict(zip(numbered("s", count), middles, strict=True)))
        else:
            sites = _plain_sites({s: x for s, x in stations.items() if low <= x <= high})
        sites = source.with_health(sites, self.p_fail == "observed", notes)
        sites, distances = self._arrange(sites, ends, frame, notes)
        constraints = self.constraints(sites)
        unobserved = {station.id for station in source.stations if not station.observed}
        dead = tuple(
            row
            for row, site in enumerate(sites.ids)
            if site in unobserved
            and sites.p_fail[row] == 1
            and row not in constraints.required + constraints.forbidden
        )

        step = int(sign)
        design_days, held_out_days = self._split_days(field.days, notes)
        roadway = Roadway(
            borders=sign * (source.borders[::step] - ends[0]),
            periods=tuple(replace(p, speeds=p.speeds[:, ::step].copy()) for p in field.periods),
            design_days=design_days,
            held_out_days=held_out_days,
            free_flow_speed=self._free_flow_speed(source, design_days, notes),
            interval=self.interval,
            speed_unit=source.speed_unit,
            generator=source.road,
            delay=self.delay,
            truth=source.truth,
            clock=source.clock,
        )
        if self.trips is not None and not source.road:
            trips = load_trips(self.trips, roadway, distances[-1], notes)
            roadway = corrected(roadway, distances[-1], trips, self.trips.label, notes)
        late = f"{self.delay:g} s after" if self.delay else "when"
        notes.tell(f"Detectors report every {self.interval:g} s, {late} the interval ends.")
        return Corridor(
            sites=sites,
            constraints=replace(constraints, forbidden=tuple(sorted(constraints.forbidden + dead))),
            frame=frame,
            link_errors=mean_squared_link_errors(roadway, distances),
            distances=distances,
            ends=ends,
            roadway=roadway,
            stations=source.stations,
            dead=dead,
        )

    def _ends(self, extent: tuple[float, float], sign: float, frame: Frame) -> tuple[float, float]:
        first, last = extent[:: int(sign)]
        start = first if self.start is None else self.start * frame.metres
        end = last if self.end is None else self.end * frame.metres
        if sign * (end - start) <= 0:
            raise InputError(
                f"vehicles cannot drive from {start / frame.metres:g} to {end / frame.metres:g} "
                f"towards {'increasing' if sign > 0 else 'decreasing'} positions",
                place="scenario.end",
                remedy="Check start, end and direction",
            )
        return float(start), float(end)

    def _arrange(
        self, sites: Sites, ends: tuple[float, float], frame: Frame, notes: Notes
    ) -> tuple[Sites, Floats]:
        """Sites in travel order with their failure probabilities, and the nodes' distances."""
        limits.refuse_above(len(sites), limits.CORRIDOR_SITES, "sites", "Set a smaller site_count")
        length = abs(ends[1] - ends[0])
        start, end = (position / frame.metres for position in ends)
        sites = sites.take(id_order(sites.ids))
        along = (sites.coordinates[:, 0] - ends[0]) * np.sign(ends[1] - ends[0])
        outside = [
            s for s, x in zip(sites.ids, along, strict=True) if not -1e-6 < x < length + 1e-6
        ]
        if outside or not len(sites):
            raise InputError(
                (f"site {listing(outside)} lies outside" if outside else "no site lies within")
                + f" the corridor, which runs from {start:g} to {end:g} {frame.unit}",
                place="scenario.sites",
                remedy="Check the positions and position_unit, or set start and end",
            )
        order = np.argsort(along, kind="stable")
        sites = sites.take(order)
        shared = self.model_copy(update={"p_fail": None}) if self.p_fail == "observed" else self
        p_fail = shared.failure_probabilities(sites.p_fail, sites.coordinates, frame)
        notes.tell(
            f"Traffic runs from {start:g} to {end:g} {frame.unit}, "
            f"towards {'increasing' if end > start else 'decreasing'} positions."
        )
        distances = np.concatenate(([0.0], along[order].clip(0, length), [length]))
        return replace(sites, p_fail=p_fail), distances

    def _split_days(
        self, days: tuple[str, ...], notes: Notes
    ) -> tuple[tuple[str, ...], tuple[str, ...]]:
        check_days(self.design_days, days, "scenario.design_days")
        check_days(self.evaluation_days, days, "scenario.evaluation_days")
        design = tuple(d for d in days if d in (self.design_days or days))
        held_out = tuple(d for d in days if d in self.evaluation_days or d not in design)
        if self.evaluation_days:
            held_out = tuple(d for d in held_out if d in self.evaluation_days)
        design = tuple(d for d in design if d not in held_out)
        if not design or set(self.design_days) & set(self.evaluation_days):
            raise InputError(
                "the design needs days of its own",
                place="scenario.evaluation_days",
                remedy="Leave at least one day out of it, and name no day in both lists",
            )
        if held_out:
            notes.tell(f"Designed on {listing(design)}; evaluated also on {listing(held_out)}.")
        return design, held_out

    def _free_flow_speed(self, source: Source, days: tuple[str, ...], notes: Notes) -> float:
        unit = METRES_PER_SECOND[source.speed_unit]
        if source.road:
            speed, origin = source.road.free_flow_speed, "the flow model's"
        else:
            speeds = np.concatenate([p.speeds for p in source.field.periods if p.day in days])
            speed, origin = float(np.percentile(speeds, 85)), "the data's 85th percentile"
        if self.free_flow_speed:
            plausible.check_free_flow(self.free_flow_speed * unit, speed, source.speed_unit, notes)
            speed, origin = self.free_flow_speed * unit, "as given"
        notes.tell(f"The ends report free flow: {speed / unit:.4g} {source.speed_unit}, {origin}.")
        return speed


def _plain_sites(positions: dict[str, float]) -> Sites:
    count = len(positions)
    coordinates = np.array(list(positions.values()), dtype=np.float64).reshape(count, 1)
    return Sites(tuple(positions), coordinates, np.ones(count), np.full(count, np.nan))
