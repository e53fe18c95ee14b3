"""From a `[[stress]]` table to an experiment that can be played."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from sensorproof.core.errors import InputError, Notes, Problems
from sensorproof.core.metrics import Metric
from sensorproof.execution.fingerprint import fingerprint
from sensorproof.scenarios.base import Scenario
from sensorproof.sim.experiment import Experiment
from sensorproof.sim.failures.base import FailureModel
from sensorproof.sim.failures.sampling import FailureMix
from sensorproof.sim.simulator import Conditions
from sensorproof.study.kind import Kind
from sensorproof.study.tables import StressSettings


@dataclass(frozen=True)
class StressPlan:
    """A stress's validated keys. It needs no scenario, so it is checked even if that is faulty."""

    table: StressSettings
    failures: tuple[FailureModel, ...]
    conditions: Conditions
    extra_metrics: tuple[Metric, ...] = ()

    @property
    def description(self) -> str:
        parts = [f"failures: {' + '.join(map(_spoken, self.table.failures)) or 'none'}"]
        if self.table.targets is not None:
            parts.append(f"targets: {_spoken(self.table.targets)}")
        if self.table.noise is not None:
            parts.append(f"noise: {_spoken(self.table.noise)}")
        parts += [f"{key}: {_spoken(value)}" for key, value in self.table.simulation.items()]
        return "; ".join(parts)


@dataclass(frozen=True, eq=False)
class Stress:
    """A stress with its files read, ready to be played."""

    plan: StressPlan
    experiment: Experiment

    @classmethod
    def prepare(
        cls,
        plan: StressPlan,
        kind: Kind,
        scenario: Scenario,
        seed: int,
        force_rare: bool,
        notes: Notes,
    ) -> "Stress":
        problems, models = Problems(), []
        for model in plan.failures:
            with problems.collect():
                models.append(model.prepare(scenario, notes))
        with problems.collect():
            simulator = kind.simulator(scenario, plan.conditions, notes)
        problems.raise_if_any()
        mix = FailureMix(scenario.sites, models, force_rare)
        stress = cls(plan, Experiment(simulator, mix, seed, plan.extra_metrics))
        stress.key  # noqa: B018 - taken now, while the files are as they were read
        return stress

    @property
    def name(self) -> str:
        return self.plan.table.name

    @property
    def metrics(self) -> tuple[Metric, ...]:
        return self.experiment.metrics

    @cached_property
    def key(self) -> str:
        """All that decides its numbers. Its name does not."""
        simulator, mix = self.experiment.simulator, self.experiment.failures
        settings = self.plan.failures, self.plan.conditions, self.experiment.seed
        return fingerprint(type(simulator), simulator.scenario, settings, self.metrics, mix)


@contextmanager
def problems_under(place: str) -> Iterator[None]:
    """Complete the place of problems raised by code that does not know which table it serves."""
    try:
        yield
    except InputError as error:
        raise InputError(
            problem
            if problem.file or (problem.place or "").startswith((place, "scenario", "simulation"))
            else replace(problem, place=".".join(filter(None, (place, problem.place))))
            for problem in error.problems
        ) from None


def model_name(keys: Any) -> str:
    """Of a model given as a name, a table or an object."""
    if isinstance(keys, Mapping):
        return str(keys["model"])
    return keys if isinstance(keys, str) else type(keys).__name__


def _spoken(value: Any) -> str:
    if isinstance(value, BaseModel):
        value = {"model": type(value).__name__, **value.model_dump(exclude_defaults=True)}
    if isinstance(value, Mapping):
        keys = ", ".join(f"{k} {_spoken(v)}" for k, v in value.items() if k != "model")
        return " ".join(filter(None, (value.get("model"), keys and f"({keys})")))
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_spoken, value[:6]))}{', ...' * (len(value) > 6)}]"
    return str(value) if isinstance(value, str | int | float | Path) else "a table"
