"""Puts a list of sensors into a study's scenario, keeping their order."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sensorproof.core.errors import Notes
from sensorproof.scenarios.base import Scenario
from sensorproof.study.reading.given_designs import read_sensors
from sensorproof.study.reading.positions import place_sensors
from sensorproof.study.study import Study
from sensorproof.study.variants import checked_type, type_of


def placed(
    study: Study, sensors: Sequence[Any], name: str, notes: Notes
) -> tuple[Scenario, list[int]]:
    """A scenario with a site for each sensor and only their technique, and each one's candidate."""
    given = read_sensors(list(sensors), "sensors", study.folder)
    assert isinstance(given, tuple)
    scenario, own = place_sensors(given, study.scenario, name, notes)
    if technique := checked_type(scenario, type_of(scenario, own)):
        scenario = scenario.of_type(technique)
        own = tuple(replace(sensor, type=sensor.type or technique) for sensor in own)
    by_site = {scenario.candidates.sensors[c].site: c for c in scenario.placement(own)}
    return scenario, [by_site[sensor.site] for sensor in own]
