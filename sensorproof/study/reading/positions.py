"""Finds the sites of sensors that are given by their coordinates, or makes sites for them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sensorproof.analysis import wording
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.field import FieldScenario
from sensorproof.scenarios.sites import GivenSensor, Sensor, require_coordinates

_SAME_ON_A_FLOOR = 0.02
_SAME_ON_A_ROAD = 20.0
"""Metres within which a position is that of a site. Postmiles come in steps of 16 m."""
_ELSEWHERE = 50
"""A named site this many times further from the coordinates beside its id is another place."""


def place_sensors(
    given: Sequence[GivenSensor], scenario: Scenario, name: str, notes: Notes
) -> tuple[Scenario, tuple[Sensor, ...]]:
    """The sensors of the design `name` with their sites' ids, and a scenario that has those."""
    sites, frame, dimensions = scenario.sites, scenario.frame, scenario.sites.coordinates.shape[1]
    same = _SAME_ON_A_ROAD if dimensions == 1 else _SAME_ON_A_FLOOR
    sensors, moved, found = [], [], 0
    added: dict[str, tuple[Floats, int]] = {}
    for own in given:
        site = own.sensor.site
        if own.at:
            require_coordinates(sites.coordinates, "a sensor given by its position", "sensors")
            at = frame.to_metres(own.at[:dimensions])[0]
            distances = np.linalg.norm(sites.coordinates[:, : len(at)] - at, axis=1)
            nearest = int(distances.argmin())
            if site in sites.index and sites.index[site] not in scenario.constraints.given:
                moved += [site] * bool(distances[sites.index[site]] > _ELSEWHERE * same)
            elif distances[nearest] <= same:
                level = np.flatnonzero(distances <= distances[nearest] + 1e-9)
                _refuse_stacked(own, scenario, level.tolist())
                site, found = sites.ids[nearest], found + 1
            else:
                site = site if site and site not in sites.index else _spoken(own.at[:dimensions])
                if site in added:
                    raise InputError(
                        f"the sensor {site} is listed twice", place="sensors", remedy="Remove one"
                    )
                added[site] = np.concatenate([at, sites.coordinates[nearest, len(at) :]]), nearest
        sensors.append(replace(own.sensor, site=site))
    if moved:
        notes.warn(
            f"Design '{name}' gives site {listing(moved, 5)} other coordinates than the scenario "
            "does, and the scenario's are used. To use the design's, remove its ids."
        )
    if any(len(own.at) > dimensions for own in given):
        notes.warn(
            f"Design '{name}' gives heights, but the scenario has none, so they are not used. "
            "Set scenario.site_height and scenario.point_height to use them."
        )
    if found:
        notes.tell(f"Design '{name}' has {wording.counted(found, 'sensor')} at a site's position.")
    return _with_sites(scenario, added, name, notes) if added else scenario, tuple(sensors)


def _refuse_stacked(own: GivenSensor, scenario: Scenario, rows: list[int]) -> None:
    if np.ptp(scenario.sites.coordinates[rows], axis=0)[len(own.at) :].any():
        names = listing(scenario.sites.ids[row] for row in rows)
        raise InputError(
            f"sites {names} are all at {_spoken(own.at)}",
            place="sensors",
            remedy="Give the sensor's z",
        )


def _with_sites(
    scenario: Scenario, added: dict[str, tuple[Floats, int]], name: str, notes: Notes
) -> Scenario:
    ids, sites = list(added), scenario.sites
    coordinates, like = (np.array(column) for column in zip(*added.values(), strict=True))
    if not (wider := scenario.with_given_sites(ids, coordinates, like)):
        nearest = _spoken(scenario.frame.to_user(sites.coordinates[like[0]])[0].tolist())
        raise InputError(
            f"there is no site at the position of {listing(ids, 5)}",
            place="sensors",
            remedy=f"The nearest to the first is '{sites.ids[like[0]]}', at {nearest}. "
            "Use that, or add the position to scenario.sites",
        )
    notes.tell(
        f"Design '{name}' has {wording.counted(len(ids), 'sensor')} where there is no site. Each "
        "stays where it is given, and takes its cost, its chance of failure and any missing "
        "height from the nearest site. No method may choose these places."
    )
    if isinstance(scenario, FieldScenario) and (astray := _astray(scenario, coordinates)):
        notes.warn(
            f"Design '{name}' has {wording.counted(len(astray), 'sensor')} off the floor: "
            f"{listing((ids[row] for row in astray), 5)}. Check its origin and its unit."
        )
    return wider


def _astray(scenario: FieldScenario, coordinates: Floats) -> list[int]:
    """Off the walkable area; without one, well outside all sites and points."""
    if scenario.floor:
        return np.flatnonzero(~scenario.floor.contains(coordinates)).tolist()
    known = np.concatenate([scenario.sites.coordinates, scenario.points.coordinates])[:, :2]
    beyond = np.maximum(
        known.min(axis=0) - coordinates[:, :2], coordinates[:, :2] - known.max(axis=0)
    )
    return np.flatnonzero(beyond.max(axis=1) > np.ptp(known, axis=0).max() / 2).tolist()


def _spoken(at: Sequence[float]) -> str:
    return f"({', '.join(f'{value:.10g}' for value in at)})"
