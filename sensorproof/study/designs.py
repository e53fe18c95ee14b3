"""From a `[[design]]` table to a design."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import BaseModel, Field

from sensorproof.core.errors import InputError, Notes, Problems, suggestion
from sensorproof.core.settings import Name, Settings
from sensorproof.optimize.design import solve_design
from sensorproof.optimize.method import Method
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.readers.tables import Column, TableSource, read_table
from sensorproof.scenarios.sites import Sensor
from sensorproof.study.fingerprint import fingerprint
from sensorproof.study.kind import Kind
from sensorproof.study.registry import methods_of
from sensorproof.study.stresses import problems_under
from sensorproof.study.tables import DesignTable
from sensorproof.study.validation import validate, without

if TYPE_CHECKING:
    from sensorproof.study.lab import Lab
    from sensorproof.study.study import Study

DESIGN_FORMAT = 1
_MADE_FOR = "scenario"
"""The key of a design's `details` that holds the fingerprint of the scenario that it solved."""

_COLUMNS = (
    Column("site", "text", synonyms=("id", "site id", "sensor", "station", "vds"), unique=True),
    Column("type", "text", required=False, blank_ok=True),
    Column("radius", required=False, blank_ok=True),
    Column("format", required=False, blank_ok=True),
)


class StudyMethod(Settings):
    """A method that needs more than the scenario: the simulator, or the designs made before it."""

    @property
    @abstractmethod
    def needs(self) -> tuple[str, ...]:
        """The names of the designs that it builds on."""

    @abstractmethod
    def check(self, study: "Study", plan: "DesignPlan") -> None:
        """Raise `InputError` for keys that do not fit the study."""

    @abstractmethod
    def inputs(self, study: "Study", earlier: Mapping[str, Design]) -> object:
        """What else decides the design, so that a stored one is not reused when it changes."""

    @abstractmethod
    def design(
        self, study: "Study", plan: "DesignPlan", earlier: Mapping[str, Design], lab: "Lab"
    ) -> Design: ...


class SensorKeys(Settings):
    site: Name
    type: Name | None = None
    radius: float | None = Field(None, ge=0)


@dataclass(frozen=True)
class DesignPlan:
    """How one design comes about: from a method, from the user's sensors, or ready made."""

    name: str
    source: Method[Any] | StudyMethod | TableSource | tuple[Sensor, ...] | Design
    method_name: str = "given"
    time_limit: float = 0.0
    ignore_failures: bool = False

    @classmethod
    def read(cls, keys: Any, kind: Kind, place: str, folder: Path) -> "DesignPlan":
        if isinstance(keys, Design):
            return cls(keys.name, keys)
        if not isinstance(keys, Mapping):
            raise InputError("this is not a table", place=place, remedy="Start it with [[design]]")
        own, problems = without(keys, DesignTable.model_fields), Problems()
        with problems.collect():
            table = validate(DesignTable, without(keys, own), place, folder)
        with problems.collect():
            if keys.get("sensors") is None:
                method_name, source = _read_method(keys.get("method"), own, kind, place, folder)
            elif keys.get("method") is not None or keys.get("ignore_failures"):
                raise InputError(
                    "a design with given sensors is not optimized",
                    place=f"{place}.sensors",
                    remedy="Remove either sensors, or method and ignore_failures",
                )
            else:
                validate(Settings, own, place, folder, list(DesignTable.model_fields))
                given = _read_sensors(keys["sensors"], f"{place}.sensors", folder)
        problems.raise_if_any()
        if table.sensors is not None:
            return cls(table.name, given)
        return cls(table.name, source, method_name, table.time_limit, table.ignore_failures)

    def resolved(self, scenario: Scenario, notes: Notes) -> "DesignPlan":
        """Checked against the scenario, with any given sensors read."""
        source = self.source
        if isinstance(source, Method):
            source.check(scenario)
        if isinstance(source, Method | StudyMethod):
            return self
        if isinstance(source, Design):
            design = _carried_over(source, scenario, notes)
        else:
            sensors = _sensors_from(source, notes) if isinstance(source, TableSource) else source
            design = Design.given(scenario, scenario.placement(sensors), self.name)
        if design.violations:
            notes.warn(
                f"Design '{self.name}' breaks the scenario's limits: "
                f"{'; '.join(design.violations)}. It is scored, but not recommended."
            )
        return replace(self, source=design)

    def make(self, study: "Study", earlier: Mapping[str, Design], lab: "Lab") -> Design:
        source = self.source
        if isinstance(source, Design):
            return source
        scenario = fingerprint(study.scenario)
        if isinstance(source, StudyMethod):
            design = lab.design(
                (self, scenario, study.seed, source.inputs(study, earlier)),
                lambda: source.design(study, self, earlier, lab),
            )
        else:
            assert isinstance(source, Method)
            design = lab.design(
                (self, scenario, study.seed),
                lambda: solve_design(
                    study.scenario,
                    source,
                    name=self.name,
                    method_name=self.method_name,
                    time_limit=self.time_limit,
                    seed=study.seed,
                    ignore_failures=self.ignore_failures,
                ),
            )
        return replace(design, details={**design.details, _MADE_FOR: scenario})


def _carried_over(design: Design, scenario: Scenario, notes: Notes) -> Design:
    """A design's cost, objective and bound hold only in the scenario that it was made for."""
    placement = scenario.placement(design.sensors)
    if _MADE_FOR in design.details and design.details[_MADE_FOR] != fingerprint(scenario):
        notes.warn(f"Design '{design.name}' was made for another scenario, so it counts as given.")
    elif design.status != "given":
        return replace(design, violations=tuple(scenario.violations(placement)))
    return Design.given(scenario, placement, design.name)


def make_designs(study: "Study", lab: "Lab", wanted: Sequence[str] = ()) -> list[Design]:
    """All of a study's designs, or only those `wanted`."""
    wanted = wanted or [plan.name for plan in study.designs]
    needed = set(wanted)
    for plan in reversed(study.designs):
        if plan.name in needed and isinstance(plan.source, StudyMethod):
            needed.update(plan.source.needs)
    made: dict[str, Design] = {}
    for number, plan in enumerate(study.designs, 1):
        if plan.name in needed:
            lab.progress.begin(f"Designing '{plan.name}' ({plan.method_name})")
            with problems_under(f"design[{number}]"):
                made[plan.name] = plan.make(study, made, lab)
    return [design for name, design in made.items() if name in wanted]


def _read_method(
    method: Any, keys: dict[str, Any], kind: Kind, place: str, folder: Path
) -> tuple[str, Method[Any] | StudyMethod]:
    shared = list(DesignTable.model_fields)
    if isinstance(method, Method):
        validate(Settings, keys, place, folder, shared)
        return type(method).__name__, method
    name, methods = next(iter(kind.methods)) if method is None else str(method), methods_of(kind)
    if name not in methods:
        raise InputError(
            f"a {kind.name} study has no method '{name}'",
            place=f"{place}.method",
            remedy=suggestion(name, methods),
        )
    model: type[BaseModel] = methods[name]
    made = validate(model, keys, place, folder, shared)
    assert isinstance(made, Method | StudyMethod)
    return name, made


def _read_sensors(sensors: Any, place: str, folder: Path) -> TableSource | tuple[Sensor, ...]:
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
