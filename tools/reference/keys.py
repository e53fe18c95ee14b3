"""Every key of a study, from the classes that validate it."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

import sensorproof
from sensorproof.core.docstrings import own_description
from sensorproof.study.kind import Kind
from sensorproof.study.reading.descriptions import WithDescriptions
from sensorproof.study.registry import FAILURE_MODELS, KINDS, QUESTIONS, SURVEYS, methods_of
from tools.public_names import classes_in, is_ours, public_names
from tools.reference.markdown import anchor, page, table

Model = type[BaseModel]
Schema = dict[str, Any]

_WORDS = {
    "string": "text",
    "integer": "whole number",
    "boolean": "true or false",
    "object": "table",
}
_READ_AS = {
    "parse_duration": ("number or text", "time"),
    "from_percent": ("number or text", "number or percentage"),
    "_as_text": ("text or whole number", "name"),
}
"""By the validator that a key goes through: its JSON types, and a better word for them."""
_LIMITS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_NO_REAL_LIMIT = 1e5
"""Limits from here up only guard against absurd input."""


def key_pages() -> dict[str, str]:
    return _KeyPages().pages()


def _choices(kind: Kind) -> dict[str, tuple[str, Mapping[str, Model]]]:
    """By heading: the key that makes a choice, and the classes that it chooses among."""
    simulator = kind.simulator
    return {
        "Methods": ("method", methods_of(kind)),
        "Targets": ("targets", simulator.target_models),
        "Noise": ("noise", simulator.noise_models),
    }


class _KeyPages:
    def __init__(self) -> None:
        self._kinds = [kind for kind in KINDS.values() if is_ours(kind.settings)]
        self._nested: dict[Model, None] = {}
        uses = Counter(
            (heading, key, name, model)
            for kind in self._kinds
            for heading, (key, models) in _choices(kind).items()
            for name, model in models.items()
        )
        self._shared = [choice for choice, count in uses.items() if count > 1]
        bases = Counter(base for kind in self._kinds for base in kind.settings.__mro__[1:])
        self._bases = [
            base
            for base in sorted(bases, key=lambda base: len(base.__mro__))
            if bases[base] > 1 and getattr(base, "model_fields", None)
        ]

    def pages(self) -> dict[str, str]:
        pages = {
            "study.md": page("Keys of every study", self._study()),
            "shared.md": page("Keys that kinds share", self._shared_by_kinds()),
            **{f"{k.name}.md": page(f"Keys of `{k.name}`", self._kind(k)) for k in self._kinds},
            "failures.md": page("Keys of failure models", self._named("model", FAILURE_MODELS)),
            "questions.md": page("Keys of questions", self._named("ask", QUESTIONS)),
        }
        return pages | {"tables.md": page("Keys of inner tables", self._inner_tables())}

    def _study(self) -> Iterator[str]:
        yield "[The study file](../study.md) explains how these fit together."
        for heading, model in (
            ("Top level", sensorproof.Outline),
            ("`[[design]]`", sensorproof.DesignSettings),
            ("`[[stress]]`", sensorproof.StressSettings),
            ("`[simulation]`", sensorproof.Simulation),
            ("`[decision]`", sensorproof.Decision),
            ("`[[requirement]]`", sensorproof.Requirement),
        ):
            yield from self._section(f"## {heading}", model)

    def _shared_by_kinds(self) -> Iterator[str]:
        for base in self._bases:
            users = [kind.name for kind in self._kinds if issubclass(kind.settings, base)]
            everyone = len(users) == len(self._kinds)
            yield f"## `[scenario]` of {'every kind' if everyone else ', '.join(users)}"
            yield self._table(base, without=self._inherited(base))
        for heading in dict.fromkeys(choice[0] for choice in sorted(self._shared, key=str)):
            yield f"## {heading}"
            for _, key, name, model in (c for c in self._shared if c[0] == heading):
                yield from self._section(f'### `{key} = "{name}"`', model)

    def _kind(self, kind: Kind) -> Iterator[str]:
        yield f"[Methods](../../methods/{kind.name}.md) explains the model behind these keys."
        yield from self._section("## `[scenario]`", kind.settings, self._inherited(kind.settings))
        yield "The [shared keys](shared.md) apply too."
        yield from self._section("## `[simulation]`", kind.simulator.options)
        for heading, (key, models) in _choices(kind).items():
            shared = [name for name in models if (heading, key, name, models[name]) in self._shared]
            yield f"## {heading}" if models else ""
            if key == "method":
                yield f"The default is `{next(iter(kind.methods))}`."
            if shared:
                names = ", ".join(f"`{name}`" for name in shared)
                yield f"[Shared with other kinds](shared.md#{anchor(heading)}): {names}."
            for name in (name for name in models if name not in shared):
                yield from self._section(f'### `{key} = "{name}"`', models[name])
        if kind.name in SURVEYS:
            yield from self._section("## `[[survey]]`", SURVEYS[kind.name])

    def _named(self, key: str, models: Mapping[str, Model]) -> Iterator[str]:
        for name, model in models.items():
            if is_ours(model):
                yield from self._section(f'## `{key} = "{name}"`', model)

    def _inner_tables(self) -> Iterator[str]:
        yield "Tables that are the value of another key."
        sections: dict[str, list[str]] = {}
        while unwritten := [m for m in self._nested if public_names()[m] not in sections]:
            for model in unwritten:
                name = public_names()[model]
                sections[name] = list(self._section(f"## {name}", model))
        for name in sorted(sections):
            yield from sections[name]

    def _inherited(self, model: Model) -> set[str]:
        """The keys that are described with a shared base."""
        bases = [base for base in self._bases if base in model.__mro__[1:]]
        return {name for base in bases for name in base.model_fields} - set(model.__annotations__)

    def _section(
        self, heading: str, model: Model, without: set[str] | None = None
    ) -> Iterator[str]:
        yield heading
        yield f"{own_description(model)} In Python: `sensorproof.{public_names()[model]}`."
        yield self._table(model, without or set())

    def _table(self, model: Model, without: set[str]) -> str:
        schema = model.model_json_schema(schema_generator=WithDescriptions)
        # A table that has a short form too, such as a bare path, is one of several branches.
        keys = next(
            s["properties"] for s in (schema, *schema.get("anyOf", ())) if "properties" in s
        )
        rows = []
        for name, field in model.model_fields.items():
            key = field.alias or name
            if name in without or key not in keys:
                continue
            about = keys[key]
            inner = [m for m in dict.fromkeys(classes_in(field.annotation)) if _has_keys(m)]
            inner = [] if model is sensorproof.Outline else inner  # they follow on the same page
            self._nested |= dict.fromkeys(inner)
            links = [f"[{(n := public_names()[m])}](tables.md#{anchor(n)})" for m in inner]
            value = ", ".join(filter(None, [_value(about, schema.get("$defs", {})), *links]))
            for validator, (written, word) in _READ_AS.items():
                if validator in repr((field.annotation, field.metadata)):
                    value = value.replace(written, word)
            default = "required" if field.is_required() else _default(about.get("default"))
            rows.append((f"`{key}`", value, default, about.get("description", "")))
        return table(("Key", "Value", "Default", "Meaning"), rows)


def _has_keys(annotation: type) -> bool:
    return issubclass(annotation, BaseModel)


def _value(schema: Schema, definitions: Mapping[str, Schema]) -> str:
    """What may be written, in words. Inner tables are left to their links."""
    if "$ref" in schema:
        target = definitions[schema["$ref"].rpartition("/")[2]]
        return "" if "properties" in target else _value(target, definitions)
    if "enum" in schema or "const" in schema:
        return ", ".join(_default(value) for value in schema.get("enum", [schema.get("const")]))
    if branches := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(dict.fromkeys(filter(None, (_value(b, definitions) for b in branches))))
    name = schema.get("type", "null")
    if name == "array":
        return "list"
    if schema.get("format") in ("path", "date"):
        return schema["format"]
    limits = [
        f"{sign} {schema[key]:g}"
        for key, sign in _LIMITS.items()
        if key in schema and abs(schema[key]) < _NO_REAL_LIMIT
    ]
    return "" if name == "null" else f"{_WORDS.get(name, name)} {', '.join(limits)}".strip()


def _default(value: Any) -> str:
    """Nothing for a default that is absent, empty or a table of further defaults."""
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return ""
    if value is None or value == [] or isinstance(value, dict):
        return ""
    whole = isinstance(value, float) and value.is_integer()
    return f"`{json.dumps(int(value) if whole else value, ensure_ascii=False)}`"
