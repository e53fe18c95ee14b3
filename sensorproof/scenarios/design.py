"""A named placement, with what is known about it."""

from dataclasses import dataclass, field
from typing import Any, Literal

from sensorproof.scenarios.base import Goal, Scenario
from sensorproof.scenarios.sites import Placement, Sensor

Status = Literal["optimal", "feasible", "given"]


@dataclass(frozen=True)
class Design:
    """The sensors to install, with their cost, their objective and how good that is known to be."""

    name: str
    sensors: tuple[Sensor, ...]
    """Each with its site's id."""
    cost: float
    objective: float
    """The exact value of `goal`. With `ignore_failures`, that of the failure-free problem."""
    bound: float | None
    """No feasible design does better. None where the method has no bound."""
    status: Status
    """`optimal` if the objective meets the bound, `given` if it was not optimized."""
    seconds: float
    """How long the search took."""
    goal: Goal
    method: str = "given"
    ignore_failures: bool = False
    violations: tuple[str, ...] = ()
    """The constraints that a given design breaks. It is scored, and never recommended."""
    notes: tuple[str, ...] = ()
    """Sentences for the report."""
    trace: tuple[tuple[float, float | None, float | None], ...] = field(default=(), repr=False)
    """Seconds, best objective and bound as the search went on."""
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    """What the kind and the method add, as JSON data."""

    @classmethod
    def given(cls, scenario: Scenario, placement: Placement, name: str) -> "Design":
        """Score a `placement` of your own in a `scenario`, under a `name`."""
        return cls(
            name=name,
            sensors=scenario.sensors(placement),
            cost=scenario.cost(placement),
            objective=float(scenario.objective(placement)),
            bound=None,
            status="given",
            seconds=0.0,
            goal=scenario.goal,
            violations=tuple(scenario.violations(placement)),
            notes=tuple(scenario.shortfalls(placement)),
            details=scenario.details(placement),
        )

    @property
    def gap(self) -> float | None:
        """How far the best possible design can be from this one, as a share of the objective."""
        if self.bound is None:
            return None
        return abs(self.objective - self.bound) / (abs(self.objective) or abs(self.bound) or 1)
