"""Designs that the user gives, and their check against the scenario."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from sensorproof.core.errors import InputError, Notes
from sensorproof.core.settings import Name, Settings
from sensorproof.execution.fingerprint import fingerprint
from sensorproof.formats.tables import Column, TableSource, read_table
from sensorproof.optimize.method import Method
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import Sensor
from sensorproof.study.designs import MADE_FOR
from sensorproof.study.reading.validation import validate
from sensorproof.study.study import DesignPlan, StudyMethod

DESIGN_FORMAT = 1
_COLUMNS = (
    Column("site", "text", synonyms=("id", "site id", "sensor", "station", "vds"), unique=True),
    Column("type", "text", required=False, blank_ok=True),
    Column("radius", required=False, blank_ok=True),
    Column("format", required=False, blank_ok=True),
)


class SensorKeys(Settings):
    site: Name
    type: Name | None = None
    radius: float | None = Field(None, ge=0)


def resolve_plan(plan: DesignPlan, scenario: Scenario, notes: Notes) -> DesignPlan:
    """Checked against the scenario, with any given sensors read."""
    source = plan.source
    if isinstance(source, Method):
        source.check(scenario)
    if isinstance(source, Method | StudyMethod):
        return plan
    if isinstance(source, Design):
        design = _carried_over(source, scenario, notes)
    else:
        sensors = _sensors_from(source, notes) if isinstance(source, TableSource) else source
        design = Design.given(scenario, scenario.placement(sensors), plan.name)
    if design.violations:
        notes.warn(
            f"Design '{plan.name}' breaks the scenario's limits: "
            f"{'; '.join(design.violations)}. It is scored, but not recommended."
        )
    return replace(plan, source=design)


def _carried_over(design: Design, scenario: Scenario, notes: Notes) -> Design:
    """A design's cost, objective and bound hold only in the scenario that it was made for."""
    placement = scenario.placement(design.sensors)
    if MADE_FOR in design.details and design.details[MADE_FOR] != fingerprint(scenario):
        notes.warn(f"Design '{design.name}' was made for another scenario, so it counts as given.")
    elif design.status != "given":
        return replace(design, violations=tuple(scenario.violations(placement)))
    return Design.given(scenario, placement, design.name)


def read_sensors(sensors: Any, place: str, folder: Path) -> TableSource | tuple[Sensor, ...]:
    if not isinstance(sensors, list | tuple):
        return validate(TableSource, sensors, place, folder)
    read = []
    for number, sensor in enumerate(sensors, 1):
        if not isinstance(sensor, Sensor):
            keys = sensor if isinstance(sensor, Mapping) else {"site": sensor}
            sensor = Sensor(**validate(SensorKeys, keys, f"{place}[{number}]", folder).model_dump())
        read.append(sensor)
    return tuple(read)


def _sensors_from(source: TableSource, notes: Notes) -> tuple[Sensor, ...]:
    table = read_table(source, _COLUMNS, notes, empty_ok=True)
    if (table.numbers("format", DESIGN_FORMAT) > DESIGN_FORMAT).any():
        raise InputError(
            "this design was written by a newer sensorproof", file=table.file, remedy="Upgrade"
        )
    rows = zip(table.texts("site"), table.texts("type"), table.numbers("radius"), strict=True)
    return tuple(
        Sensor(site, type_name or None, None if np.isnan(radius) else float(radius))
        for site, type_name, radius in rows
    )
