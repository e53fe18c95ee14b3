"""The keys of `[scenario]` that every kind shares."""

from abc import abstractmethod
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, Problems, listing
from sensorproof.core.settings import Names, Probability, Settings, as_list
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.frame import Frame
from sensorproof.scenarios.sites import Sites, require_coordinates

Location = Annotated[
    tuple[float, ...],
    Field(min_length=1, max_length=3),
    BeforeValidator(as_list, json_schema_input_type=float | list[float]),
]
"""A position along a corridor, or [x, y], in the user's coordinates."""


def locate(location: Location, coordinates: Floats, frame: Frame, key: str) -> Floats:
    """A location in metres, checked to fit coordinates of the given shape."""
    require_coordinates(coordinates, "a hub", key)
    dimensions = coordinates.shape[1]
    if not min(dimensions, 2) <= len(location) <= dimensions:
        form = "one position" if dimensions == 1 else f"[{', '.join(frame.axes(2))}]"
        raise InputError(
            f"{list(location)} does not fit the sites' coordinates",
            place=key,
            remedy=f"Give {form}",
        )
    return np.asarray(frame.to_metres(location)[0])


class RisingFromHub(Settings):
    """A failure probability that changes linearly with distance from a hub."""

    hub: Location
    """A position on a corridor, or `[x, y]` on a floor."""
    near: Probability = 0.0
    """At the hub."""
    far: Probability
    """At the site furthest from the hub."""

    def at(self, coordinates: Floats, frame: Frame) -> Floats:
        hub = locate(self.hub, coordinates, frame, "scenario.p_fail.hub")
        distance = np.linalg.norm(coordinates[:, : len(hub)] - hub, axis=1)
        return np.asarray(self.near + (self.far - self.near) * distance / (distance.max() or 1))


class ScenarioSettings(Settings):
    """A kind's `[scenario]` table. `build` reads the files that it names."""

    max_sensors: int | None = Field(None, ge=0)
    """The most sensors in a design."""
    budget: float | None = Field(None, ge=0)
    """The most that a design may cost."""
    min_separation: float = Field(0.0, ge=0)
    """The least straight-line distance between two sensors, in the unit of the sites' positions."""
    required_sites: Names = ()
    """Sites that every design uses."""
    forbidden_sites: Names = ()
    """Sites that no design uses."""
    p_fail: Probability | RisingFromHub | None = None
    """The chance of being down, for sites without their own. 0 unless a built-in case has one."""
    p_fail_device: Probability = 0.0
    """The device's own chance of failing. A sensor works if both its device and its site do."""

    @abstractmethod
    def build(self, notes: Notes) -> Scenario:
        """Read the files and make the scenario. Tell `notes` what was understood."""

    def failure_probabilities(self, own: Floats, coordinates: Floats, frame: Frame) -> Floats:
        """Each site's chance of being down, given its own (NaN where it has none)."""
        shared = self.p_fail or 0.0
        fallback = shared.at(coordinates, frame) if isinstance(shared, RisingFromHub) else shared
        site = np.where(np.isnan(own), fallback, own)
        return np.asarray(site + self.p_fail_device * (1 - site))

    def constraints(self, sites: Sites) -> Constraints:
        """The limits that these keys put on designs among `sites`."""
        problems = Problems()
        rows = {}
        for key in ("required_sites", "forbidden_sites"):
            with problems.collect():
                rows[key] = tuple(sorted(set(sites.find(getattr(self, key), f"scenario.{key}"))))
        if both := sorted(set(self.required_sites) & set(self.forbidden_sites)):
            problems.add(
                f"site {listing(both)} is both required and forbidden",
                place="scenario.forbidden_sites",
                remedy="Remove it from one list",
            )
        if self.min_separation:
            with problems.collect():
                require_coordinates(sites.coordinates, "a separation", "scenario.min_separation")
        problems.raise_if_any()
        limits = self.max_sensors, self.budget, rows["required_sites"], rows["forbidden_sites"]
        return Constraints(*limits, separation=self.min_separation)
