"""The `[scenario]` table of an impact study."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, Notes, Problems, listing
from sensorproof.core.settings import Probability
from sensorproof.core.units import LengthUnit
from sensorproof.formats.pairs import Pairs, PairSource, Side, read_pairs
from sensorproof.formats.pairs.wst import UNDETECTED, read_wst
from sensorproof.formats.tables import Column, TableSource
from sensorproof.scenarios.field import Points
from sensorproof.scenarios.field.degrees import Coordinates
from sensorproof.scenarios.field.listed import in_one_frame, only_ids, read_listed
from sensorproof.scenarios.field.spots import SITE_COLUMNS, PlaceTable
from sensorproof.scenarios.impact.scenario import ImpactScenario
from sensorproof.scenarios.settings import ScenarioSettings
from sensorproof.scenarios.sites import Sites

_SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86_400.0}
_EVENT_NAMES = ("event id", "scenario", "incident", "client", "point", "destination")
_IMPACT_COLUMNS = (
    Column("site", "text", ("site id", "sensor", "node", "facility", "location", "origin")),
    Column("event", "text", _EVENT_NAMES),
    Column("impact", synonyms=("distance", "damage"), blank_ok=True),
    Column("time", synonyms=("detection time", "time to detection"), required=False, blank_ok=True),
)
_EVENT_COLUMNS = (
    Column("id", "text", ("event", *_EVENT_NAMES), unique=True),
    Column("undetected", "number", ("undetected impact", "penalty"), False, 0, blank_ok=True),
    Column("weight", "number", ("probability", "demand", "frequency"), False, 0),
)


class ImpactSettings(ScenarioSettings):
    """Events with an impact at each site that would notice them, and another if none does."""

    impacts: PairSource
    """A table with `event`, `site`, `impact` and optionally `time`; a matrix, events by sites; or
    an impact file of the Water Security Toolkit. Chama's headers are understood."""
    events: TableSource | None = None
    """`id`, `undetected`, and optionally `weight`, `x` and `y`. By default those of `impacts`."""
    sites: TableSource | None = None
    """`id`, and optionally `cost`, `p_fail`, `x` and `y`. By default those of `impacts`."""
    undetected: float | None = Field(None, ge=0)
    """The impact of an event that no sensor notices, for events without their own."""
    impact_unit: str = Field("", max_length=20, pattern="^[^%]*$")
    """For the report, such as "kg". With "s", "min", "h" or "d", the impacts are the times too."""
    time_unit: Literal["s", "min", "h", "d"] | None = None
    """Of the column `time`. By default what its header says, or seconds."""
    tail: Annotated[Probability, Field(gt=0)] = 0.05
    """The share of worst outcomes whose mean is the metric `impact_cvar`."""
    unit: LengthUnit = "m"
    """Of any coordinates, and of every length in the study."""
    coordinates: Coordinates | None = None
    """Whether x and y are longitude and latitude, or lengths. Needed only where it is unclear."""

    def build(self, notes: Notes) -> ImpactScenario:
        tables = self._tables(notes)
        pairs, unnoticed = self._pairs(tables, notes)
        for key in {"sites", "events"}.difference(tables):
            tables[key] = only_ids(pairs.sides[key[:-1]].ids)
        tables, frame = in_one_frame(tables, self.unit, self.coordinates, notes)
        listed, events = tables["sites"], tables["events"]
        p_fail = self.failure_probabilities(
            listed.value("p_fail"), listed.coordinates[:, :2], frame
        )
        sites = Sites(listed.ids, listed.coordinates[:, :2], listed.value("cost", 1.0), p_fail)
        weights = events.value("weight", 1.0)
        if not weights.any():
            remedy = "Give at least one a positive weight, or remove the column"
            raise InputError("every event has a weight of 0", file=events.file, remedy=remedy)

        site = pairs.rows_in("site", sites.ids, "scenario.sites")
        event = pairs.rows_in("event", events.ids, "scenario.events")
        impact, times = pairs.numbers["impact"], self._times(pairs, notes)
        undetected = self._undetected(events, unnoticed, event, impact, len(sites), notes)
        if capped := int((impact > undetected[event]).sum()):
            notes.warn(
                f"{capped:,} impacts are above their event's undetected impact, and count as that."
            )
        impact = np.minimum(impact, undetected[event])
        order = np.argsort(event * len(sites) + site)
        order = order[np.lexsort((impact[order], event[order]))]
        scenario = ImpactScenario(
            sites=sites,
            points=Points(events.ids, events.coordinates[:, :2], weights, ("",) * len(events)),
            frame=frame,
            constraints=self.constraints(sites),
            link_event=event[order],
            link_site=site[order],
            link_impact=impact[order],
            link_time=None if times is None else times[order],
            undetected=undetected,
            impact_unit=self.impact_unit,
            tail=self.tail,
        )
        _describe(scenario, notes)
        return scenario

    def _tables(self, notes: Notes) -> dict[str, PlaceTable]:
        problems, tables = Problems(), {}
        for key, columns in (("sites", SITE_COLUMNS), ("events", _EVENT_COLUMNS)):
            if (source := getattr(self, key)) is not None:
                with problems.collect():
                    tables[key] = read_listed(source, columns, self.unit, self.coordinates, notes)
        problems.raise_if_any()
        return tables

    def _pairs(self, tables: dict[str, PlaceTable], notes: Notes) -> tuple[Pairs, Pairs]:
        """The links, and the rows that give an undetected impact in their place."""
        site_ids, event_ids = (tables[k].ids if k in tables else None for k in ("sites", "events"))
        pairs = read_wst(self.impacts.path, notes) if self.impacts.path else None
        pairs = pairs or read_pairs(self.impacts, _IMPACT_COLUMNS, site_ids, event_ids, notes)
        if "value" in pairs.numbers:
            pairs = replace(pairs, numbers={"impact": pairs.numbers["value"]})
        impact, site = pairs.numbers["impact"], pairs.sides["site"]
        remedy = "Impacts are 0 or more. Leave out the sites that do not notice an event"
        pairs.refuse("impact", (impact < 0) | (impact > 1e30), "is no impact", remedy)
        real = np.array([own != UNDETECTED or own in (site_ids or ()) for own in site.ids])
        links, others = (
            pairs.take(np.flatnonzero(~np.isnan(impact) & (real[site.index] == wanted)))
            for wanted in (True, False)
        )
        if not len(links):
            raise InputError("no site notices any event", file=pairs.file, remedy="Add impacts")
        ids = tuple(own for own, kept in zip(site.ids, real, strict=True) if kept)
        sides = {**links.sides, "site": Side(ids, (real.cumsum() - 1)[links.sides["site"].index])}
        return replace(links, sides=sides), others

    def _times(self, pairs: Pairs, notes: Notes) -> Floats | None:
        """In seconds."""
        if "time" not in pairs.numbers:
            scale = _SECONDS.get(self.impact_unit)
            return None if scale is None else pairs.numbers["impact"] * scale
        times, stated = pairs.numbers["time"], pairs.units.get("time")
        remedy = "Give every impact the time since its event began, or remove the column"
        pairs.refuse("time", ~((times >= 0) & (times < 1e12)), "is no time", remedy)
        unit = self.time_unit or (stated if stated in _SECONDS else "s")
        notes.tell(f"Times to detection are read in {unit}; scenario.time_unit changes that.")
        return times * _SECONDS[unit]

    def _undetected(
        self, events: PlaceTable, rows: Pairs, event: Ints, impact: Floats, sites: int, notes: Notes
    ) -> Floats:
        shared = np.nan if self.undetected is None else self.undetected
        given = np.full(len(events), shared)
        given[rows.rows_in("event", events.ids, "scenario.events")] = rows.numbers["impact"]
        own = events.value("undetected")
        given = np.where(np.isnan(own), given, own)
        lacking = np.isnan(given)
        if len(
            open_ended := np.flatnonzero(lacking & (np.bincount(event, None, len(events)) < sites))
        ):
            raise InputError(
                f"event {listing((events.ids[row] for row in open_ended), 5)} can go unnoticed, "
                "but has no undetected impact",
                place="scenario.undetected",
                remedy="Give one here for all events, or in the events' column `undetected`",
            )
        if lacking.any():
            say = notes.warn if self.p_fail or self.p_fail_device else notes.tell
            say(
                f"If every sensor is down, an event counts the largest impact, {impact.max():g}. "
                "scenario.undetected changes that."
            )
        return np.where(lacking, impact.max(), given)


def _describe(scenario: ImpactScenario, notes: Notes) -> None:
    events, unit = scenario.points, f" {scenario.impact_unit}".rstrip()
    notes.tell(
        f"{len(events):,} events and {len(scenario.sites):,} sites, with "
        f"{len(scenario.link_site):,} impacts. Without sensors the mean impact is "
        f"{scenario.weights @ scenario.undetected:,.6g}{unit}."
    )
    if len(alone := np.flatnonzero(np.diff(scenario.event_starts) == 0)):
        names = listing((events.ids[row] for row in alone), 5)
        notes.warn(f"No site notices {len(alone):,} of the {len(events):,} events: {names}.")
