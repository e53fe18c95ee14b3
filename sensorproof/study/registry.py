"""Kinds, methods and failure models by name. Built-in ones are imported when first asked for."""

import functools
import pkgutil
from collections import ChainMap, defaultdict
from collections.abc import Iterator, Mapping
from importlib import metadata
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

if TYPE_CHECKING:
    from sensorproof.optimize.method import Method
    from sensorproof.sim.failures.base import FailureModel
    from sensorproof.study.kind import Kind
    from sensorproof.study.question import Question
    from sensorproof.study.study import StudyMethod
    from sensorproof.study.survey import Survey

Entry = TypeVar("Entry")


@functools.cache
def _load_plugins() -> None:
    """Installed packages register their own parts by naming a module in this entry-point group."""
    for plugin in metadata.entry_points(group="sensorproof"):
        plugin.load()


class Registry(Mapping[str, Entry], Generic[Entry]):
    def __init__(self, entries: Mapping[str, str] | None = None) -> None:
        """`entries` maps a name to `module:attribute` within this package."""
        self._entries: dict[str, Entry | str] = dict(entries or {})

    def add(self, name: str, entry: Entry) -> None:
        self._entries[name] = entry

    def __getitem__(self, name: str) -> Entry:
        _load_plugins()
        entry = self._entries[name]
        if isinstance(entry, str):
            return cast(Entry, pkgutil.resolve_name(f"sensorproof.{entry}"))
        return entry

    def __iter__(self) -> Iterator[str]:
        _load_plugins()
        return iter(self._entries)

    def __len__(self) -> int:
        return len(list(iter(self)))


KINDS: "Registry[Kind]" = Registry(
    {
        name: f"study.kinds.{name}:KIND"
        for name in (
            "corridor",
            "trilateration",
            "discrimination",
            "coverage",
            "detection",
            "impact",
        )
    }
)

FAILURE_MODELS: "Registry[type[FailureModel]]" = Registry(
    {
        "independent": "sim.failures.independent:Independent",
        "none": "sim.failures.independent:NoFailures",
        "cable": "sim.failures.cable:Cable",
        "lifetime": "sim.failures.lifetime:Lifetime",
        "silent": "sim.failures.silent:Silent",
        "groups": "sim.failures.groups:Groups",
        "regional": "sim.failures.regional:Regional",
        "topology": "sim.failures.topology:Topology",
        "replay": "sim.failures.replay:ReplayedOutages",
        "calibrated": "sim.failures.calibrated:CalibratedOutages",
    }
)

QUESTIONS: "Registry[type[Question]]" = Registry(
    {
        "sweep": "study.questions.sweep:Sweep",
        "worst-failures": "study.questions.weak_spots:WorstFailures",
        "criticality": "study.questions.weak_spots:Criticality",
        "add": "study.questions.upkeep:Additions",
        "repair": "study.questions.upkeep:Repairs",
        "attribution": "study.questions.attribution:Attribution",
    }
)

SURVEYS: "Registry[type[Survey]]" = Registry(
    {
        "corridor": "study.surveys.trips:TripSurvey",
        "trilateration": "study.surveys.positioning:PositioningSurvey",
    }
)
"""By kind."""
_SHARED_METHODS: "Registry[type[Method[Any] | StudyMethod]]" = Registry(
    {
        "cheapest": "study.search.cheapest:Cheapest",
        "best": "study.search.best:Best",
        "random": "optimize.random_design:RandomDesign",
        "feedback": "study.feedback.method:Feedback",
    }
)

_ADDED_METHODS: "dict[str, dict[str, type[Method[Any]]]]" = defaultdict(dict)


def methods_of(kind: "Kind") -> "Mapping[str, type[Method[Any] | StudyMethod]]":
    _load_plugins()
    layers: list[Any] = [_ADDED_METHODS[kind.name], kind.methods, _SHARED_METHODS]
    return ChainMap(*layers)


def register_kind(kind: "Kind") -> None:
    """Make `kind = "..."` work in studies.

    Args:
        kind: Its settings, methods, simulator and figures, under its name.
    """
    KINDS.add(kind.name, kind)


def register_method(name: str, method: "type[Method[Any]]", kind: str | None = None) -> None:
    """Make `method = "..."` work in studies of one kind, or of all.

    Args:
        name: What a study calls it.
        method: A subclass of `Method`. Its fields are its keys.
        kind: The kind that it serves. By default all.
    """
    if kind:
        _ADDED_METHODS[kind][name] = method
    else:
        _SHARED_METHODS.add(name, method)


def register_failure_model(name: str, model: "type[FailureModel]") -> None:
    """Make `failures = { model = "..." }` work in studies.

    Args:
        name: What a study calls it.
        model: A subclass of `FailureModel`. Its fields are its keys.
    """
    FAILURE_MODELS.add(name, model)
