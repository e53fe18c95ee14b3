"""The keys of a study that do not depend on its kind."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sensorproof.core import limits
from sensorproof.core.settings import (
    Name,
    Names,
    PositiveDuration,
    Probability,
    Settings,
    as_list,
    from_percent,
)
from sensorproof.optimize.design import DEFAULT_TIME_LIMIT

Label = Annotated[Name, Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")]
Limit = Annotated[float, BeforeValidator(from_percent, json_schema_input_type=float | str)]
Several = Annotated[tuple[Any, ...], BeforeValidator(as_list)]


class Simulation(Settings):
    """How much to simulate. Each kind adds keys of its own to this table."""

    replications: int = Field(1000, ge=2, le=limits.REPLICATIONS)
    """For each design under each stress; with `precision`, the fewest."""
    precision: float | None = Field(None, gt=0, lt=1)
    """Double the replications until the deciding metric's interval is within this share of it."""
    max_replications: int = Field(100_000, ge=2, le=limits.REPLICATIONS)
    """Where `precision` gives up."""
    force_rare_failures: bool = True
    """Add weighted draws in which rare failures happen, so that intervals hold."""


class Decision(Settings):
    """How a design is recommended."""

    metric: str | None = None
    """The metric by which a design is recommended. By default what a user experiences."""
    stress: Names = ()
    """The stress, or stresses, over which it is averaged. By default all."""


class Requirement(Settings):
    """A limit that a design's simulated metric must keep to."""

    metric: str
    """By name. `sensorproof check` lists a study's metrics."""
    at_most: Limit | None = None
    """In the metric's unit; a share may be written "5%"."""
    at_least: Limit | None = None
    """In place of `at_most`."""
    stress: Names = ()
    """The stress, or stresses, under which it must hold. By default all."""
    everywhere: bool = False
    """Whether it must hold at every place, and not only overall."""
    probability: Probability | None = None
    """The share of replications in which it must hold. By default it holds of all pooled."""

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if (self.at_most is None) == (self.at_least is None):
            raise ValueError("give either at_most or at_least")
        return self

    @property
    def limit(self) -> float:
        return self.at_most or self.at_least or 0.0


class DesignSettings(Settings):
    """A placement to optimize, or one of your own. A method's own keys go in the same table."""

    name: Label
    """Unique in the study, ignoring letter case."""
    method: Any = None
    """By default the best one for the kind."""
    time_limit: PositiveDuration = DEFAULT_TIME_LIMIT
    """When it runs out, the method returns its best design and its bound."""
    ignore_failures: bool = False
    """Optimize as if no sensor ever failed."""
    technique: str | None = None
    """Which of the techniques that a trilateration scenario lists it uses. By default the first."""
    sensors: Any = None
    """A design of your own: site ids, tables `{ site, type, radius }`, or the path of a CSV."""


class StressSettings(Settings):
    """A world that differs from the model's in its failures, targets or noise."""

    name: Label
    """Unique in the study, ignoring letter case."""
    failures: Several = ("independent",)
    """A failure model, or a list of them that act together."""
    targets: Any = None
    """By default the model's own."""
    noise: Any = None
    """By default none."""
    simulation: dict[str, Any] = Field(default_factory=dict)
    """The kind's own keys of `[simulation]`, changed for this stress."""


class Outline(Settings):
    """The top level of a study file."""

    format: Literal[1] = 1
    """The version of the study format."""
    title: Label | None = None
    """Heads the report."""
    seed: int = Field(0, ge=0)
    """Every random number derives from it."""
    scenario: Any
    """What is to be watched. Its `kind` decides its other keys."""
    design: Several = ({"name": "reliable"},)
    """The placements to compare. By default one, by the kind's own method."""
    stress: Several = ()
    """Worlds that differ from the model's. `as-modelled` is always added."""
    simulation: dict[str, Any] = Field(default_factory=dict)
    """How much to simulate, and the kind's own options."""
    decision: Decision = Decision()
    """How a design is recommended."""
    requirement: Annotated[tuple[Requirement, ...], BeforeValidator(as_list)] = ()
    """What a design must achieve."""
    question: Several = ()
    """What else to find out."""
    survey: Several = ()
    """Real measurements to set beside the simulation."""
