"""A study, validated and with its files read."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from sensorproof.analysis import wording
from sensorproof.analysis.results import Answer
from sensorproof.analysis.survey_records import SurveyFindings
from sensorproof.core.errors import InputError, Notes, suggestion
from sensorproof.core.metrics import Metric
from sensorproof.core.settings import Settings
from sensorproof.execution.runner import Runner
from sensorproof.formats.tables import TableSource
from sensorproof.optimize.method import Method
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.sites import GivenSensor
from sensorproof.study.kind import Kind
from sensorproof.study.stresses import Stress, StressPlan
from sensorproof.study.study_file import StudyFile
from sensorproof.study.tables import Outline, Simulation

Answerer = Callable[[Mapping[str, Design], str, Runner], Answer]
"""Answers a question, given the designs by name and the name of the recommended one."""
SurveyComparer = Callable[[int, Mapping[str, Design], Runner], SurveyFindings]
"""Sets a survey beside the simulation, given its number and the designs by name."""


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
        self, study: "Study", plan: "DesignPlan", earlier: Mapping[str, Design], runner: "Runner"
    ) -> Design: ...


@dataclass(frozen=True)
class DesignPlan:
    """How one design comes about: from a method, from the user's sensors, or ready made."""

    name: str
    source: Method[Any] | StudyMethod | TableSource | tuple[GivenSensor, ...] | Design
    method_name: str = "given"
    time_limit: float = 0.0
    ignore_failures: bool = False
    technique: str | None = None


_Named = TypeVar("_Named", Metric, Stress, DesignPlan)


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A study that has been checked, with its files read. From `load_study`, for `run_study`."""

    outline: Outline
    """The tables as written, from which variants of the study are made."""
    folder: Path
    """What its paths are relative to."""
    kind: Kind
    scenario: Scenario
    simulation: Simulation
    notes: Notes
    """What was understood from the input, and any warnings."""
    designs: tuple[DesignPlan, ...] = ()
    stresses: tuple[Stress, ...] = ()
    """`as-modelled` first."""
    questions: tuple[Answerer, ...] = ()
    inputs: tuple[Path, ...] = ()
    """The data files that it read."""
    file: StudyFile | None = None
    surveys: tuple[SurveyComparer, ...] = ()

    @property
    def seed(self) -> int:
        """Every random number derives from it."""
        return self.outline.seed

    @property
    def title(self) -> str:
        """Heads the report."""
        return self.outline.title or f"{wording.sentence(self.kind.name)} study"

    @property
    def metrics(self) -> tuple[Metric, ...]:
        """Of all stresses, the headline first. A name has the label of the first that has it."""
        by_name: dict[str, Metric] = {}
        for stress in self.stresses:
            for metric in stress.metrics:
                by_name.setdefault(metric.name, metric)
        return tuple(metric for metric in by_name.values() if metric.listed)

    @property
    def deciding_metric(self) -> Metric:
        """The one by which a design is recommended."""
        return self.deciding_metrics[0]

    @property
    def deciding_metrics(self) -> tuple[Metric, ...]:
        """The metric by which a design is recommended, then those that break ties."""
        named, usual = self.outline.decision.metric, self.stresses[0].experiment.simulator
        names = (named,) if named else usual.deciding_metrics or (None,)
        return tuple(self.metric(name, "decision.metric") for name in names)

    def metric(self, name: str | None, place: str) -> Metric:
        """By name, or the headline. `place` is the key that named it, for the error."""
        return _named("metric", name or self.metrics[0].name, self.metrics, place)

    def worded(self, metric: Metric, stress: str) -> Metric:
        """As that stress labels it, which may be with a tolerance of its own."""
        own = (m for s in self.stresses if s.name == stress for m in s.metrics)
        return next((other for other in own if other.name == metric.name), metric)

    def stress(self, name: str, place: str) -> Stress:
        """By `name`. `place` is the key that named it, for the error."""
        return _named("stress", name, self.stresses, place)

    def design_plan(self, name: str, place: str) -> DesignPlan:
        """By `name`. `place` is the key that named it, for the error."""
        return _named("design", name, self.designs, place)

    def check_feasible(self) -> None:
        """Raise `InfeasibleError` if the limits alone leave the optimizers nothing to choose."""
        if not all(isinstance(plan.source, Design) for plan in self.designs):
            self.scenario.check_feasible()

    def prepare(self, plan: StressPlan) -> Stress:
        """Read the files of a stress's `plan`, and make it ready to be played."""
        force_rare = self.simulation.force_rare_failures
        return Stress.prepare(plan, self.kind, self.scenario, self.seed, force_rare, self.notes)

    def __repr__(self) -> str:
        return (
            f"<{self.kind.name} study: {len(self.designs)} designs, {len(self.stresses)} stresses>"
        )


def _named(what: str, name: str, choices: Sequence[_Named], place: str) -> _Named:
    by_name = {choice.name: choice for choice in choices}
    if name not in by_name:
        raise InputError(
            f"there is no {what} '{name}'", place=place, remedy=suggestion(name, by_name)
        )
    return by_name[name]
