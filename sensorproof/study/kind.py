"""Everything that makes up one kind of study."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sensorproof.analysis.figures.chart import Chart
from sensorproof.analysis.results import Results
from sensorproof.optimize.covering import CoveringModel
from sensorproof.optimize.method import Method
from sensorproof.scenarios.settings import ScenarioSettings
from sensorproof.sim.simulator import Simulator
from sensorproof.study.prediction.model import MetricModel


@dataclass(frozen=True)
class Kind:
    """All that makes up one kind of study, for `register_kind`."""

    name: str
    settings: type[ScenarioSettings]
    methods: Mapping[str, type[Method[Any]]]
    """By their names in a study. The first is the default."""
    simulator: type[Simulator[Any, Any]]
    charts: Callable[[Results], Iterable[Chart]]
    """The kind's own figures, drawn from stored results alone."""
    starter: Path | None = None
    """A folder with a commented `study.toml` and its tables, which `init` copies."""
    demo: Path | None = None
    """The study that `demo` runs."""
    requirement_model: Callable[[Any], CoveringModel | None] | None = None
    """A scenario's own requirement as a covering problem, if it is one. With it, feedback mends a
    change that breaks the requirement, where it would otherwise have to drop it."""
    stress_options: tuple[str, ...] = ()
    """Keys of `[simulation]` that depart from the model, and so do not apply to `as-modelled`."""
    metric_model: type[MetricModel[Any]] | None = None
    """Makes the fast predictors on which `best` and `cheapest` search. Without it they simulate
    every design that they try."""


def packaged_examples(name: str) -> dict[str, Any]:
    """`starter` and `demo` of a built-in kind."""
    folder = Path(__file__).parent
    return {"starter": folder / "starters" / name, "demo": folder / "demos" / f"{name}.toml"}
