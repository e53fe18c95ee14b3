"""From a `[[design]]` or a `[[stress]]` table to its validated plan."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from sensorproof.core.errors import InputError, Problems, suggestion, with_article
from sensorproof.core.settings import Settings
from sensorproof.optimize.method import Method
from sensorproof.scenarios.design import Design
from sensorproof.sim.simulator import Conditions
from sensorproof.study.kind import Kind
from sensorproof.study.reading.given_designs import read_sensors
from sensorproof.study.reading.validation import choose, validate, without
from sensorproof.study.registry import FAILURE_MODELS, methods_of
from sensorproof.study.stresses import StressPlan
from sensorproof.study.study import DesignPlan, StudyMethod
from sensorproof.study.tables import DesignSettings, StressSettings


def read_design_plan(keys: Any, kind: Kind, place: str, folder: Path) -> DesignPlan:
    if isinstance(keys, Design):
        return DesignPlan(keys.name, keys)
    if not isinstance(keys, Mapping):
        raise InputError("this is not a table", place=place, remedy="Start it with [[design]]")
    own, problems = without(keys, DesignSettings.model_fields), Problems()
    with problems.collect():
        table = validate(DesignSettings, without(keys, own), place, folder)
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
            validate(Settings, own, place, folder, list(DesignSettings.model_fields))
            given = read_sensors(keys["sensors"], f"{place}.sensors", folder)
    problems.raise_if_any()
    if table.sensors is not None:
        return DesignPlan(table.name, given, technique=table.technique)
    return DesignPlan(
        table.name, source, method_name, table.time_limit, table.ignore_failures, table.technique
    )


def _read_method(
    method: Any, keys: dict[str, Any], kind: Kind, place: str, folder: Path
) -> tuple[str, Method[Any] | StudyMethod]:
    shared = list(DesignSettings.model_fields)
    methods = methods_of(kind)
    if isinstance(method, Method | StudyMethod):
        validate(Settings, keys, place, folder, shared)
        return _name_of(method, methods, kind, place), method
    name = next(iter(kind.methods)) if method is None else str(method)
    if name not in methods:
        raise InputError(
            f"{with_article(kind.name)} study has no method '{name}'",
            place=f"{place}.method",
            remedy=suggestion(name, methods),
        )
    model: type[BaseModel] = methods[name]
    made = validate(model, keys, place, folder, shared)
    assert isinstance(made, Method | StudyMethod)
    return name, made


def _name_of(method: Settings, methods: Mapping[str, type], kind: Kind, place: str) -> str:
    """A built-in method goes by its name in a study, and one of the user's by that of its class."""
    chosen = type(method)
    if not chosen.__module__.startswith("sensorproof."):
        return chosen.__name__
    for name, offered in methods.items():
        if offered is chosen:
            return name
    raise InputError(
        f"{with_article(kind.name)} study has no method {chosen.__name__}",
        place=f"{place}.method",
        remedy=suggestion(chosen.__name__, (offered.__name__ for offered in methods.values())),
    )


def read_stress_plan(
    keys: Any, kind: Kind, options: Mapping[str, Any], place: str, folder: Path
) -> StressPlan:
    """`options` are the kind's own keys of `[simulation]`."""
    table, simulator = validate(StressSettings, keys, place, folder), kind.simulator
    problems, failures, chosen = Problems(), [], {}
    for model in table.failures:
        with problems.collect():
            failures.append(choose(FAILURE_MODELS, model, f"{place}.failures", folder))
    for key, models in (
        ("targets", simulator.target_models),
        ("noise", simulator.noise_models),
    ):
        with problems.collect():
            if getattr(table, key) is not None:
                chosen[key] = choose(models, getattr(table, key), f"{place}.{key}", folder)
    with problems.collect():
        merged = {**options, **table.simulation}
        own = validate(simulator.options, merged, f"{place}.simulation", folder)
    problems.raise_if_any()
    return StressPlan(
        table, tuple(failures), Conditions(own, chosen.get("targets"), chosen.get("noise"))
    )
