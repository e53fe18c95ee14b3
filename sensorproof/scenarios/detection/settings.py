"""The keys of a detection study's `[scenario]`."""

import math
from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, Problems, listing
from sensorproof.core.settings import Probability
from sensorproof.formats.tables import Column
from sensorproof.scenarios.detection.rooms import CASES, CaseName, Room
from sensorproof.scenarios.detection.scenario import DetectionScenario
from sensorproof.scenarios.field import Layout
from sensorproof.scenarios.field.linked_settings import LinkedFieldSettings
from sensorproof.scenarios.field.links import OwnLinks
from sensorproof.scenarios.field.voting_settings import VOTES, VotingSettings
from sensorproof.scenarios.frame import Frame

_DECAY = 0.576
"""Per metre: the paper's fit to a low-resolution thermal sensor."""
_DISPLACEMENT = 1.5
_MAX_MISS = 0.5
_MOST_PAIRS = 10_000_000
"""Fewer than for other kinds: every sensor adds something to every point in sight."""


class DetectionSettings(VotingSettings, LinkedFieldSettings):
    """Sensors that detect a target with a chance that falls with distance."""

    point_columns: ClassVar[tuple[Column, ...]] = (
        Column("max_miss", "probability", required=False, blank_ok=True),
        VOTES,
    )

    case: CaseName | None = None
    """One of the paper's rooms, or its shop floor."""
    room: Room | None = None
    """A box-shaped room: `size`, and optionally `spacing`, `mount` and `lowest_mount`."""
    decay: float | None = Field(None, gt=0, le=1e9)
    """Detection has probability exp(-decay × distance), in `unit`. By default 0.576 a metre."""
    max_miss: Annotated[Probability, Field(gt=0)] | None = None
    """The most often that a point without its own may be missed. By default the case's, or 0.5."""
    count: int | None = Field(None, ge=1)
    """Exactly this many sensors. Without it, designs have the fewest that meet the requirement."""
    displacement: float | None = Field(None, ge=0, le=1e9)
    """How much further from every sensor `respire++` allows a target to be. By default 1.5 m."""
    mean_weight: Probability = 0.5
    """The weight of mean detectability in the robustness. The minimum has the rest."""

    def built_in(self, notes: Notes) -> Layout | None:
        if self.case:
            return Room(size=CASES[self.case].size).layout(Frame(), notes)
        return self.room.layout(Frame(self.unit), notes) if self.room else None

    def build(self, notes: Notes) -> DetectionScenario:
        self._check_keys()
        layout, links = self.linked_layout(notes)
        limits.refuse_above(
            len(layout.sites) * len(layout.points) * (links is None),
            _MOST_PAIRS,
            "pairs of a site and a point",
            "Use fewer, or a wider spacing",
        )
        if self.count:
            exactly = replace(layout.constraints, min_sensors=self.count, max_sensors=self.count)
            layout = replace(layout, constraints=exactly)
        metres, votes = layout.frame.metres, self.point_votes(layout, notes)
        scenario = DetectionScenario(
            **layout.fields(),
            decay=_DECAY if self.decay is None else self.decay / metres,
            max_miss=self._max_miss(layout),
            displacement=_DISPLACEMENT if self.displacement is None else self.displacement * metres,
            mean_weight=self.mean_weight,
            links=links and self._as_chances(links, notes),
            votes=votes if votes is not None and votes.max() > 1 else None,
            false_alarm=self.false_alarm,
        )
        _describe(scenario, notes)
        return scenario

    def _as_chances(self, links: OwnLinks, notes: Notes) -> OwnLinks:
        if links.measure != "distance" and (self.decay or self.displacement):
            notes.warn("The links give no distances, so decay and displacement are unused.")
        if links.measure != "signal":
            return links
        notes.warn(
            "A link's signal s is taken to detect with probability 1 - exp(-s). If that is not "
            "meant, give the links a threshold, or a column `probability`."
        )
        return replace(links, measure="probability", values=-np.expm1(-links.values))

    def _check_keys(self) -> None:
        problems = Problems()
        sources = [key for key in ("case", "room", "grid", "floor") if getattr(self, key)]
        if len(sources) > 1 and (self.case or self.room):
            problems.add(
                f"{listing(sources)} each describe the whole field",
                place=f"scenario.{sources[1]}",
                remedy="Keep one of them",
            )
        if self.count and self.max_sensors is not None and self.count > self.max_sensors:
            problems.add(
                f"count is {self.count}, but max_sensors is {self.max_sensors}",
                place="scenario.count",
                remedy="Remove max_sensors: count alone fixes the number",
            )
        problems.raise_if_any()

    def _max_miss(self, layout: Layout) -> Floats:
        shared = self.max_miss or (CASES[self.case].max_miss if self.case else _MAX_MISS)
        own = layout.point_values["max_miss"]
        if (certain := np.flatnonzero(own == 0)).size:
            raise InputError(
                f"max_miss is 0 at {listing(layout.points.ids[row] for row in certain)}",
                place="scenario.points",
                remedy="Detection at a distance is never certain: give a value above 0",
            )
        return np.where(np.isnan(own), shared, own)


def _describe(scenario: DetectionScenario, notes: Notes) -> None:
    frame, low, high = scenario.frame, scenario.max_miss.min(), scenario.max_miss.max()
    often = f"{100 * low:.3g}%" + (f" to {100 * high:.3g}%" if high > low else "")
    curve = (
        f"A sensor detects half of its looks at {math.log(2) / scenario.decay / frame.metres:.3g} "
        f"{frame.unit} (decay {scenario.decay * frame.metres:.3g} per {frame.unit})"
        f"{', and nothing through a wall' if scenario.floor and not scenario.links else ''}. "
    )
    by_distance = scenario.links is None or scenario.links.measure == "distance"
    notes.tell(f"{curve * by_distance}A point may be missed in at most {often} of looks.")
    notes.tell(
        f"Designs have exactly {scenario.count} sensor{'s' * (scenario.count != 1)}."
        if scenario.count
        else "There is no count, so designs have the fewest sensors that meet the requirement."
    )
