"""What a scenario's anchors measure, and what that takes: a common clock, or a direction."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from sensorproof.core.errors import InputError, Notes, listing, suggestion
from sensorproof.core.settings import Settings, as_list
from sensorproof.scenarios.field import Layout
from sensorproof.scenarios.trilateration.antennas import Antennas
from sensorproof.scenarios.trilateration.synchronisation import Synchronisation, WirelessSync

_BUILT_IN = {"ranging", "tdoa", "aoa"}


@dataclass(frozen=True, eq=False)
class Technique:
    """What anchors measure. The paper's score is the same for all techniques."""

    name: str = "ranging"
    cost: float = 1.0
    """What each site's cost is multiplied by."""
    synchronisation: Synchronisation | None = None
    """Where anchors need a common clock, and get it over the air."""
    antennas: Antennas | None = None
    """Where anchors measure angles."""


class TechniqueKeys(Settings):
    technique: Annotated[
        tuple[str, ...], BeforeValidator(as_list, json_schema_input_type=str | list[str])
    ] = Field(("ranging",), min_length=1)
    """What anchors measure: "ranging", "tdoa" (time differences of arrival), "aoa" (angles of
    arrival), or a technique that you have registered. With a list, each design names its own."""
    technique_cost: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    """By technique, what each site's cost is multiplied by, as in `{ aoa = 2.5 }`. Default 1."""
    sync: Annotated[
        WirelessSync | Literal["wired"] | None,
        BeforeValidator(lambda value: {} if value == "wireless" else value),
    ] = None
    """How `tdoa` anchors share a clock: "wired", or by default over the air."""
    field_of_view: float | None = Field(None, gt=0, le=360)
    """Degrees across the cone in which an `aoa` anchor sees; by default all round. Sites may have
    the columns `boresight_azimuth` (degrees anticlockwise from x) and `boresight_tilt` (degrees
    below the horizontal). Otherwise those above the points face down, and others the points."""

    def techniques(
        self, layout: Layout, plain: Synchronisation, notes: Notes
    ) -> tuple[Technique, ...]:
        """`plain` is the scenario's reach, as a rule of synchronisation."""
        names = tuple(dict.fromkeys(self.technique))
        for name in self.technique_cost:
            if name not in names:
                raise InputError(
                    f"'{name}' is not among the scenario's techniques",
                    place="scenario.technique_cost",
                    remedy=suggestion(name, names),
                )
        timed, aimed = self._users("sync", "tdoa"), self._users("field_of_view", "aoa")
        sync = antennas = None
        if timed and self.sync != "wired":
            sync = _synchronisation(self.sync or WirelessSync(), plain, layout, notes)
        if aimed:
            view = self.field_of_view or 360
            antennas = Antennas.aimed(layout, math.radians(view))
            notes.tell(f"Anchors that measure angles have a field of view of {view:g}°.")
        costs = {name: self.technique_cost.get(name, 1.0) for name in names}
        if len(names) > 1:
            prices = (f"{name} at {cost:g} times a site's cost" for name, cost in costs.items())
            notes.tell(f"Each design uses one technique: {listing(prices)}.")
        return tuple(
            Technique(
                name, cost, sync if name in timed else None, antennas if name in aimed else None
            )
            for name, cost in costs.items()
        )

    def _users(self, key: str, technique: str) -> set[str]:
        """The techniques that a key is for: its own, and if it is given, any of the user's."""
        if getattr(self, key) is None:
            return {technique}.intersection(self.technique)
        if users := set(self.technique) - (_BUILT_IN - {technique}):
            return users
        raise InputError(
            f"{self.technique[0]} does not use this key",
            place=f"scenario.{key}",
            remedy=f'Remove it, or set technique = "{technique}"',
        )


def _synchronisation(
    keys: WirelessSync, plain: Synchronisation, layout: Layout, notes: Notes
) -> Synchronisation:
    sites, frame = layout.sites, layout.frame
    masters = sorted(set(sites.find(keys.masters, "scenario.sync.masters")))
    if barred := set(masters).intersection(layout.constraints.forbidden):
        raise InputError(
            f"site {listing(sites.ids[row] for row in barred)} is forbidden",
            place="scenario.sync.masters",
            remedy="Choose another master, or allow the site",
        )
    hop = keys.range * frame.metres if keys.range else plain.range
    limits = f" of up to {hop / frame.metres:g} {frame.unit}" if math.isfinite(hop) else ""
    limits += f", in at most {keys.max_hops} hops" if keys.max_hops else ""
    source = f"at {listing(keys.masters)}" if masters else "that the largest connected group elects"
    advice = "" if masters else ' Set scenario.sync to name masters, or to "wired".'
    notes.tell(
        f"An anchor that times arrivals counts only while it gets the clock of a master {source}, "
        f"over lines of sight{limits}.{advice}"
    )
    return replace(plain, masters=tuple(masters), range=hop, max_hops=keys.max_hops)
