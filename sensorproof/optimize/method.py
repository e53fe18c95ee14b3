"""What an optimizer is given, and what it returns."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from sensorproof.core.clock import CLOCK
from sensorproof.core.settings import Settings
from sensorproof.scenarios.base import Goal, Scenario
from sensorproof.scenarios.sites import Placement

ScenarioT = TypeVar("ScenarioT", bound=Scenario)

GRACE_SECONDS = 0.5
"""How long past its limit a search may go on for a first design."""


class Search:
    """One optimizer run's clock, random numbers and convergence trace.

    The clock stands still while kernels are compiled, here or on a worker.
    """

    def __init__(self, time_limit: float, random: np.random.Generator) -> None:
        self.time_limit = time_limit
        self.random = random
        self.trace: list[tuple[float, float | None, float | None]] = []
        self._started = CLOCK.now()

    @property
    def elapsed(self) -> float:
        """Seconds since the search began."""
        return CLOCK.now() - self._started

    @property
    def remaining(self) -> float:
        """Seconds until the time limit."""
        return max(0.0, self.time_limit - self.elapsed)

    @property
    def expired(self) -> bool:
        """Whether the time limit has passed."""
        return self.remaining <= 0

    @property
    def overdue(self) -> bool:
        """Past the limit and a moment more, which a first decent design is worth."""
        return self.elapsed > self.time_limit + GRACE_SECONDS

    def record(self, best: float | None, bound: float | None = None) -> None:
        """Add the best objective and the bound so far to the trace, if either has changed."""
        best, bound = (
            float(v) if v is not None and np.isfinite(v) else None for v in (best, bound)
        )
        if not self.trace or self.trace[-1][1:] != (best, bound):
            self.trace.append((self.elapsed, best, bound))


@dataclass(frozen=True)
class Solution:
    """An optimizer's answer. Its objective is computed, and its constraints checked, outside."""

    placement: Placement
    bound: float | None = None
    """Valid for every feasible design. The design is `optimal` exactly when it meets the bound."""
    notes: tuple[str, ...] = ()
    """Sentences for the report."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """JSON data stored with the design."""


class Method(Settings, Generic[ScenarioT]):
    """An optimizer. Its fields are its keys in a `[[design]]` table."""

    keeps_separation: ClassVar[bool] = False
    """Whether `solve` obeys a least separation. If not, it is run with ever more sites forbidden
    until its design does."""

    @abstractmethod
    def solve(self, scenario: ScenarioT, search: Search) -> Solution:
        """The best design found within `search.time_limit`, or raise `InfeasibleError`."""

    def check(self, scenario: ScenarioT) -> None:
        """Raise `InputError` if the method does not suit the scenario. Called before any work."""

    def warnings(self, scenario: ScenarioT) -> list[str]:
        """Where its keys assume something other than what will be simulated."""
        return []

    def goal(self, scenario: ScenarioT) -> Goal:
        """Override, with `objective`, where a method pursues a goal of its own."""
        return scenario.goal

    def objective(self, scenario: ScenarioT, placement: Placement) -> float:
        """The exact value of this method's `goal` for a placement."""
        return scenario.objective(placement)

    def shortfalls(self, scenario: ScenarioT, placement: Placement) -> list[str]:
        """How a placement misses what this method promises. Any is a fault in the method."""
        return scenario.shortfalls(placement)
