"""Validates one table of a study, and says in plain words what is wrong with it."""

import re
import typing
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sensorproof.core.errors import InputError, Problem, suggestion

Model = TypeVar("Model", bound=BaseModel)


def validate(
    model: type[Model], table: Any, place: str, folder: Path, other_keys: Sequence[str] = ()
) -> Model:
    """`other_keys` are valid beside the model's own, and are offered for a misspelt one."""
    try:
        return model.model_validate(table, context={"folder": folder})
    except ValidationError as error:
        by_key: dict[tuple[str | int, ...], list[ErrorDetails]] = {}
        for detail in error.errors():
            by_key.setdefault(_key_of(detail, table), []).append(detail)
        raise InputError(
            _problem(model, place, key, details, other_keys)
            for key, details in by_key.items()
            # A union complains once for each branch. The branch that got furthest is the one meant.
            if not any(other != key and other[: len(key)] == key for other in by_key)
        ) from None


def choose(
    models: Mapping[str, type[Model]],
    table: Any,
    place: str,
    folder: Path,
    key: str = "model",
) -> Model:
    """Validate a table whose `key` names its class. A bare name stands for its defaults."""
    if isinstance(table, BaseModel):
        return typing.cast(Model, table)
    keys = {key: table} if isinstance(table, str) else table
    if not isinstance(keys, Mapping) or not isinstance(keys.get(key), str):
        raise InputError(f"'{key}' is missing", place=place, remedy=suggestion("", models))
    if keys[key] not in models:
        raise InputError(
            f"'{keys[key]}' is not on offer here",
            place=f"{place}.{key}",
            remedy=suggestion(keys[key], models),
        )
    return validate(models[keys[key]], without(keys, [key]), place, folder)


def without(table: Mapping[str, Any], keys: typing.Iterable[str]) -> dict[str, Any]:
    dropped = set(keys)
    return {key: value for key, value in table.items() if key not in dropped}


def _key_of(detail: ErrorDetails, table: Any) -> tuple[str | int, ...]:
    """The path that the user wrote, without the names that Pydantic gives to a union's branches."""
    path, value = [], table
    for part in detail["loc"]:
        if (isinstance(value, Mapping) and part in value) or (
            isinstance(value, list | tuple) and isinstance(part, int) and part < len(value)
        ):
            path.append(part)
            value = value[part]  # type: ignore[index]
    if detail["type"] == "missing":
        path.append(detail["loc"][-1])
    return tuple(path)


def _problem(
    model: type[BaseModel],
    place: str,
    key: tuple[str | int, ...],
    details: list[ErrorDetails],
    other_keys: Sequence[str],
) -> Problem:
    where = place + "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in key)
    where = where.removeprefix(".")
    detail = min(details, key=lambda d: d["type"].endswith("_type"))
    if detail["type"] == "extra_forbidden":
        known = [*_keys_at(model, key[:-1]), *(other_keys if len(key) == 1 else ())]
        return Problem("this key is not known", None, where, suggestion(str(key[-1]), known))
    if detail["type"] == "missing":
        return Problem("this key is missing", None, where, "Add it")
    if detail["type"] in ("union_tag_invalid", "union_tag_not_found"):
        return _tag_problem(detail, where)
    wanted = detail["msg"].removeprefix("Value error, ")
    for jargon, plain in (
        ("Input should", "It should"),
        ("a valid tuple", "a list"),
        ("a valid dictionary", "a table"),
        ("a valid string", "text in quotes"),
        ("Tuple should", "It should"),
        (" after validation", ""),
        ("a valid integer", "a whole number"),
        ("a valid number", "a number"),
        ("a valid boolean", "true or false"),
    ):
        wanted = wanted.replace(jargon, plain)
    wanted = re.split(" or instance of|, unable to |, got a number", wanted)[0]
    given = detail["input"]
    shown = f"{given!r:.60}" if isinstance(given, str | int | float | list) else "this value"
    return Problem(f"{shown} cannot be used", None, where, wanted[0].upper() + wanted[1:])


def _tag_problem(detail: ErrorDetails, where: str) -> Problem:
    """A table's `model`, which picks its class, is absent or unknown."""
    about = detail["ctx"]
    where += "." + about["discriminator"].strip("'")
    if "tag" not in about:
        return Problem("this key is missing", None, where, "Add it")
    offered = re.findall("'(.*?)'", about["expected_tags"])
    return Problem(
        f"'{about['tag']}' is not on offer here", None, where, suggestion(about["tag"], offered)
    )


def _keys_at(model: type[BaseModel], path: tuple[str | int, ...]) -> list[str]:
    models = [model]
    for part in (part for part in path if isinstance(part, str)):
        fields = [m.model_fields[part] for m in models if part in m.model_fields]
        models = [nested for field in fields for nested in _models_in(field.annotation)]
    return [info.alias or name for m in models for name, info in m.model_fields.items()]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if typing.get_origin(annotation):
        for argument in typing.get_args(annotation):
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
