"""JSON Schemas of a study and of its results, made from the classes that read them."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from sensorproof.analysis.results import Results
from sensorproof.formats.tables import TableSource
from sensorproof.study.kind import Kind
from sensorproof.study.reading.descriptions import WithDescriptions
from sensorproof.study.reading.given_designs import SensorKeys
from sensorproof.study.registry import FAILURE_MODELS, KINDS, QUESTIONS, SURVEYS, methods_of
from sensorproof.study.tables import DesignSettings, Outline, Simulation, StressSettings

Schema = dict[str, Any]
Models = Mapping[str, type[BaseModel]]

_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def results_schema() -> Schema:
    return _DIALECT | Results.model_json_schema(
        mode="serialization", schema_generator=WithDescriptions
    )


def study_schema() -> Schema:
    """Covers every registered kind. It checks keys and values, not what the files hold."""
    models: list[type[BaseModel]] = [
        Outline,
        DesignSettings,
        StressSettings,
        Simulation,
        SensorKeys,
        TableSource,
    ]
    models += [*FAILURE_MODELS.values(), *QUESTIONS.values(), *SURVEYS.values()]
    for kind in KINDS.values():
        simulator = kind.simulator
        models += [kind.settings, simulator.options, *methods_of(kind).values()]
        models += [*simulator.target_models.values(), *simulator.noise_models.values()]
    writer = _Writer(models)
    outline = writer.table(Outline)
    outline["properties"] |= {
        "scenario": {"required": ["kind"], "properties": {"kind": {"enum": list(KINDS)}}},
        "design": {},
        "stress": {},
        "survey": {},
        "question": _one_or_many(writer.choice(QUESTIONS, "ask")),
    }
    by_kind = [
        {
            "if": {"properties": {"scenario": {"properties": {"kind": {"const": name}}}}},
            "then": {"properties": writer.kind_tables(kind)},
        }
        for name, kind in KINDS.items()
    ]
    definitions = writer.definitions | {"failure_model": writer.choice(FAILURE_MODELS, "model")}
    return (
        _DIALECT | outline | {"title": "sensorproof study", "allOf": by_kind, "$defs": definitions}
    )


def _one_or_many(item: Schema) -> Schema:
    return {"anyOf": [item, {"type": "array", "items": item}]}


class _Writer:
    def __init__(self, models: list[type[BaseModel]]) -> None:
        references, schema = models_json_schema(
            [(m, "validation") for m in dict.fromkeys(models)], schema_generator=WithDescriptions
        )
        self._references = {model: reference for (model, _), reference in references.items()}
        self.definitions: Schema = schema["$defs"]

    def table(self, *models: type[BaseModel], **fixed: Schema) -> Schema:
        """The keys of all `models` in one table."""
        parts = [self.definitions[self._references[m]["$ref"].rpartition("/")[2]] for m in models]
        return {
            "type": "object",
            "properties": {k: v for part in parts for k, v in part["properties"].items()} | fixed,
            "required": [key for part in parts for key in part.get("required", ())],
            "additionalProperties": False,
        }

    def choice(self, models: Models, key: str) -> Schema:
        tables = [
            self.table(model, **{key: {"const": name}}) | {"allOf": [{"required": [key]}]}
            for name, model in models.items()
        ]
        return {"anyOf": [{"enum": list(models)}, *tables]}

    def kind_tables(self, kind: Kind) -> Schema:
        simulator, default = kind.simulator, next(iter(kind.methods))
        point = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 3}
        sensor = {"anyOf": [{"type": ["string", "integer"]}, self._references[SensorKeys], point]}
        sensors = {"anyOf": [self._references[TableSource], {"type": "array", "items": sensor}]}
        designs = [
            self.table(DesignSettings, method, method={"const": name}, sensors=sensors)
            | ({} if name == default else {"allOf": [{"required": ["method"]}]})
            for name, method in methods_of(kind).items()
        ]
        stress = self.table(
            StressSettings,
            failures=_one_or_many({"$ref": "#/$defs/failure_model"}),
            targets=self.choice(simulator.target_models, "model"),
            noise=self.choice(simulator.noise_models, "model"),
            simulation=self.table(simulator.options),
        )
        return {
            "scenario": self.table(kind.settings, kind={"const": kind.name}),
            "design": _one_or_many({"anyOf": designs}),
            "stress": _one_or_many(stress),
            "simulation": self.table(Simulation, simulator.options),
            "survey": kind.name in SURVEYS and _one_or_many(self.table(SURVEYS[kind.name])),
        }
