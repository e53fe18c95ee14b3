"""Finds what must be public: every class of keys, and every type in a public signature."""

import functools
import inspect
import typing
from collections.abc import Iterable, Iterator
from types import FunctionType
from typing import Any

from pydantic import BaseModel

import sensorproof
from sensorproof.core.settings import Settings
from sensorproof.optimize.method import Method
from sensorproof.scenarios.settings import ScenarioSettings
from sensorproof.sim.failures.base import FailureModel
from sensorproof.sim.trilateration.noise import NoiseModel
from sensorproof.study.kind import Kind
from sensorproof.study.registry import FAILURE_MODELS, KINDS, QUESTIONS, SURVEYS, methods_of

OPAQUE = {
    "Accuracy",
    "Antennas",
    "CoveringModel",
    "Departures",
    "DesignPlan",
    "Estimate",
    "MetricModel",
    "Outline",
    "FloorReading",
    "Roadway",
    "Runner",
    "Stress",
    "StressPlan",
    "StudyFile",
    "SurveyFindings",
    "SyncNetwork",
}
"""Types that are only passed along. Their names are public, and what they hold is not."""

_EXTENDED = (FailureModel, Method, NoiseModel, ScenarioSettings)
"""The classes of keys that users subclass. Of the others, only the keys are public."""

_IMPORTED_FOR_TYPING = {"FailureModel": FailureModel, "Kind": Kind, "Method": Method}


def is_ours(thing: object) -> bool:
    return getattr(thing, "__module__", "").partition(".")[0] == "sensorproof"


@functools.cache
def public_names() -> dict[Any, str]:
    """The name of each public class and function."""
    named = ((getattr(sensorproof, name), name) for name in sensorproof.__all__)
    return {t: name for t, name in named if type(t) is FunctionType or _is_class(t)}


def _is_class(thing: object) -> bool:
    return inspect.isclass(thing) and not typing.get_origin(thing)


def only_keys(owner: type) -> bool:
    return issubclass(owner, Settings) and owner not in _EXTENDED


def documentation(owner: type, member: str) -> str:
    """A method's docstring, or that of the method which it overrides."""
    written = (function_of(vars(c)[member]).__doc__ for c in owner.__mro__ if member in vars(c))
    return inspect.cleandoc(next(filter(None, written), ""))


def classes_of_keys() -> Iterator[type]:
    """Those that a study names. The classes of their nested tables follow from their fields."""
    named: list[type] = [*FAILURE_MODELS.values(), *QUESTIONS.values(), *SURVEYS.values()]
    for kind in KINDS.values():
        simulator = kind.simulator
        named += (kind.settings, simulator.options, *methods_of(kind).values())
        named += (*simulator.target_models.values(), *simulator.noise_models.values())
    return filter(is_ours, named)


def public_fields(owner: type) -> dict[str, Any]:
    """Each field's annotation, by name."""
    if owner.__name__ in OPAQUE:
        return {}
    if issubclass(owner, BaseModel):
        return {name: field.annotation for name, field in owner.model_fields.items()}
    return {name: hint for name, hint in _hints(owner).items() if not name.startswith("_")}


def public_members(owner: type) -> dict[str, Any]:
    """The methods and properties that the class itself defines, by name."""
    if owner.__name__ in OPAQUE or only_keys(owner):
        return {}
    return {
        name: member
        for name, member in vars(owner).items()
        if not name.startswith(("_", "model_")) and inspect.isfunction(function_of(member))
    }


def function_of(member: Any) -> Any:
    """What a property, a cached property or a class method wraps."""
    if isinstance(member, property):
        return member.fget
    if isinstance(member, functools.cached_property):
        return member.func
    return member.__func__ if isinstance(member, classmethod | staticmethod) else member


def classes_in(annotation: Any) -> Iterator[type]:
    origin = typing.get_origin(annotation)
    if origin is typing.Annotated:
        yield from classes_in(typing.get_args(annotation)[0])
    elif origin or isinstance(annotation, list):
        for part in (origin, *typing.get_args(annotation)) if origin else annotation:
            yield from classes_in(part)
    elif isinstance(annotation, type) and is_ours(annotation):
        generic = getattr(annotation, "__pydantic_generic_metadata__", {})
        yield generic.get("origin") or annotation


def types_in_signature(thing: Any) -> Iterator[type]:
    annotations, functions = [], [thing]
    if inspect.isclass(thing):
        annotations += public_fields(thing).values()
        functions = [] if thing.__name__ in OPAQUE else [thing.__init__]
        for ancestor in filter(is_ours, thing.__mro__):
            functions += map(function_of, public_members(ancestor).values())
        if issubclass(thing, ScenarioSettings):
            annotations.append(_hints(thing.build)["return"])
    for function in filter(inspect.isfunction, filter(is_ours, functions)):
        annotations += _hints(function).values()
    for annotation in annotations:
        yield from classes_in(annotation)


def must_be_public(public: Iterable[Any]) -> dict[Any, str]:
    """All that follows from some public names, each with the reason for it."""
    reasons = dict.fromkeys(classes_of_keys(), "a study names it")
    unread = [*public, *reasons]
    for thing in unread:
        for found in types_in_signature(thing):
            if found not in reasons:
                reasons[found] = f"{thing.__name__} mentions it"
                unread.append(found)
    return reasons


def _hints(thing: Any) -> dict[str, Any]:
    return typing.get_type_hints(thing, localns=_IMPORTED_FOR_TYPING)
