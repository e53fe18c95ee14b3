"""Designs that the user gives, and their check against the scenario."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from sensorproof.core.errors import InputError, Notes, with_article
from sensorproof.core.settings import Name, Settings
from sensorproof.execution.fingerprint import fingerprint
from sensorproof.formats.tables import Column, Table, TableSource, read_table
from sensorproof.optimize.method import Method
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.field.spots import POSITION_COLUMNS
from sensorproof.scenarios.sites import GivenSensor, Sensor
from sensorproof.study.designs import MADE_FOR
from sensorproof.study.reading.positions import place_sensors
from sensorproof.study.reading.validation import validate
from sensorproof.study.study import DesignPlan
from sensorproof.study.variants import checked_type, type_of

DESIGN_FORMAT = 1
_COLUMNS = (
    Column(
        "site",
        "text",
        synonyms=("id", "site id", "sensor", "station", "vds", "anchor", "name"),
        required=False,
        unique=True,
    ),
    Column("type", "text", required=False, blank_ok=True),
    Column("radius", required=False, blank_ok=True),
    Column("heading", synonyms=("azimuth", "bearing"), required=False, blank_ok=True),
    Column("tilt", required=False, blank_ok=True),
    Column("format", required=False, blank_ok=True),
)
_ALONG_A_ROAD = (
    Column("position", synonyms=("postmile", "abs pm"), required=False, blank_ok=True),
)


class SensorKeys(Settings):
    """One sensor of a given design: at a site, or at coordinates."""

    site: Name | None = None
    """The id of its site. Beside coordinates at which there is no site, its own name."""
    x: float | None = None
    """In the scenario's unit; the longitude where the scenario is in degrees."""
    y: float | None = None
    """In the scenario's unit; the latitude where the scenario is in degrees."""
    z: float | None = None
    """Its height. By default that of the nearest site."""
    position: float | None = None
    """Along a corridor, in its `position_unit`. There must be a site there."""
    type: Name | None = None
    """Which of the scenario's `types` it is."""
    radius: float | None = Field(None, ge=0)
    """Which of the scenario's `radii` it has."""
    heading: float | None = None
    """Which of its type's `headings` it has: degrees clockwise from north."""
    tilt: float | None = None
    """Which of its type's tilts it has: degrees below the horizontal."""

    @model_validator(mode="after")
    def _somewhere(self) -> Self:
        given = {key for key in ("x", "y", "z", "position") if getattr(self, key) is not None}
        if given not in ({"x", "y"}, {"x", "y", "z"}, {"position"}) and (given or not self.site):
            raise ValueError("give a site, or x and y, or on a corridor a position")
        return self

    @property
    def given(self) -> GivenSensor:
        at = tuple(value for value in (self.position, self.x, self.y, self.z) if value is not None)
        sensor = Sensor(self.site or "", self.type, self.radius, self.heading, self.tilt)
        return GivenSensor(sensor, at)


def locate_sensors(
    plan: DesignPlan, scenario: Scenario, notes: Notes
) -> tuple[DesignPlan, Scenario]:
    """With any given sensors read and on sites, which may have to be added to the scenario."""
    technique = checked_type(scenario, plan.technique)
    if isinstance(plan.source, TableSource):
        given = _sensors_from(plan.source, scenario, notes)
    elif isinstance(plan.source, tuple):
        given = list(plan.source)
    else:
        return plan, scenario
    on_road = scenario.sites.coordinates.shape[1] == 1
    if any(own.at and on_road != (len(own.at) == 1) for own in given):
        raise InputError(
            f"these are not the coordinates of {with_article(scenario.kind)} scenario",
            place="sensors",
            remedy="Give each sensor a position" if on_road else "Give each sensor x and y",
        )
    scenario, sensors = place_sensors(given, scenario, plan.name, notes)
    if technique:  # the design's own key overrides what its file says
        technique = type_of(scenario, sensors) or technique
        sensors = tuple(
            replace(own, type=plan.technique or own.type or technique) for own in sensors
        )
    return replace(
        plan, source=Design.given(scenario, scenario.placement(sensors), plan.name)
    ), scenario


def resolve_plan(plan: DesignPlan, scenario: Scenario, notes: Notes) -> DesignPlan:
    """Checked against the scenario. Given sensors must have been through `locate_sensors`."""
    source = plan.source
    if isinstance(source, Method):
        if technique := checked_type(scenario, plan.technique):
            scenario = scenario.of_type(technique)
        source.check(scenario)
        for warning in source.warnings(scenario):
            notes.warn(f"Design '{plan.name}': {warning}")
    if not isinstance(source, Design):
        return plan
    design = _carried_over(source, scenario, notes)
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


def read_sensors(sensors: Any, place: str, folder: Path) -> TableSource | tuple[GivenSensor, ...]:
    if isinstance(sensors, np.ndarray):
        sensors = sensors.tolist()
    if not isinstance(sensors, list | tuple):
        return validate(TableSource, sensors, place, folder)
    return tuple(
        GivenSensor(sensor)
        if isinstance(sensor, Sensor)
        else validate(SensorKeys, _keys_of(sensor), f"{place}[{number}]", folder).given
        for number, sensor in enumerate(sensors, 1)
    )


def _keys_of(sensor: Any) -> Any:
    if isinstance(sensor, list | tuple) and len(sensor) in (2, 3):
        return dict(zip("xyz", sensor, strict=False))
    return sensor if isinstance(sensor, Mapping) else {"site": sensor}


def _sensors_from(source: TableSource, scenario: Scenario, notes: Notes) -> list[GivenSensor]:
    on_road = scenario.sites.coordinates.shape[1] == 1
    columns = (*_COLUMNS, *(_ALONG_A_ROAD if on_road else POSITION_COLUMNS))
    table = read_table(source, columns, notes, empty_ok=True)
    if (table.numbers("format", DESIGN_FORMAT) > DESIGN_FORMAT).any():
        raise InputError(
            "this design was written by a newer sensorproof", file=table.file, remedy="Upgrade"
        )
    sizes = np.column_stack([table.numbers(key) for key in ("radius", "heading", "tilt")])
    rows = zip(table.texts("site"), table.texts("type"), sizes.tolist(), strict=True)
    return [
        GivenSensor(Sensor(site, type_name or None, *(None if np.isnan(n) else n for n in own)), at)
        for (site, type_name, own), at in zip(rows, _coordinates(table, scenario), strict=True)
    ]


def _coordinates(table: Table, scenario: Scenario) -> list[tuple[float, ...]]:
    """Of each row, with nothing for a row that has none."""
    frame, on_road = scenario.frame, scenario.sites.coordinates.shape[1] == 1
    if not scenario.sites.located and "site" in table:
        return [()] * len(table)
    axes = frame.axes(1 if on_road else 2)
    if frame.origin and axes[0] not in table:
        axes = ("x", "y")
    values = np.column_stack([table.numbers(axis) for axis in (axes if on_road else (*axes, "z"))])
    located = np.isfinite(values[:, : len(axes)].sum(axis=1))
    known = np.array([site in scenario.sites.index for site in table.texts("site")], dtype=np.bool_)
    if ("site" not in table or located.any()) and not (known | located).all():
        row = int((known | located).argmin())
        raise InputError(
            "this sensor has neither a site nor coordinates",
            file=table.file,
            place=table.place(row),
            remedy=f"Give it the id of a site, or {' and '.join(frame.axes(len(axes)))}",
        )
    if not known.all():
        table.require_length_unit(
            (*axes, "z")[: values.shape[1]],
            frame.unit,
            "scenario.position_unit" if on_road else "scenario.unit",
        )
    return [
        tuple(row[~np.isnan(row)].tolist()) if has_position else ()
        for row, has_position in zip(values, located, strict=True)
    ]
