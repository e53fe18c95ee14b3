"""What a kind's simulator does: play a world, and measure a design in it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes
from sensorproof.core.metrics import Metric, Observation
from sensorproof.core.settings import Settings
from sensorproof.core.streams import Streams
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.history import History


class World(Protocol):
    """One replication's targets and noise. It is the same for every design and failure history."""

    @property
    def duration(self) -> float: ...


ScenarioT = TypeVar("ScenarioT", bound=Scenario)
WorldT = TypeVar("WorldT", bound=World)


@dataclass(frozen=True)
class Conditions:
    """A stress, less its failures. `None` is the model's own world."""

    options: Settings
    targets: Settings | None = None
    noise: Settings | None = None
    limits: tuple[tuple[str, float], ...] = ()
    """For `Observation`, where a requirement holds a quantile to a limit at every place."""


@dataclass(frozen=True, eq=False)
class Places:
    """The points or cells by which results are mapped."""

    ids: tuple[str, ...]
    coordinates: Floats
    """Metres."""


@dataclass(frozen=True, eq=False)
class Footage:
    """A few targets at a few times, for the report's replay. NaN marks what is absent."""

    times: Floats
    truth: Floats
    """Metres, shape (times, targets, dimensions)."""
    served: Floats
    """Shape (times, targets): 1 where the target is located, covered or detected, else 0."""
    estimate: Floats | None = None
    """Like `truth`: where the system believes each target to be."""


class Simulator(ABC, Generic[ScenarioT, WorldT]):
    """Measures by playing events out. It never calls the scenario's `expected` or `objective`.

    It is built once for a stress, reading any files, and then sent to workers. Results must
    depend on the arguments of `world` and `observe` alone, whatever was played before.
    """

    options: ClassVar[type[Settings]] = Settings
    """The kind's own keys of `[simulation]`."""
    target_models: ClassVar[Mapping[str, type[Settings]]] = {}
    noise_models: ClassVar[Mapping[str, type[Settings]]] = {}

    metrics: tuple[Metric, ...]
    """The headline metric first."""
    deciding_metrics: tuple[str, ...] = ()
    """The metrics that a user experiences, by name. Without `[decision]`, the first chooses the
    design and the others break ties. By default the headline metric does."""
    places: Places | None = None
    place_demand: Floats | None = None
    """What each of `places` weighs, beside the number of measurements made there."""
    repeats_world: bool = False
    """Whether every replication has the same world, with nothing random in `observe`. Then the
    observation of each plain failure state is made once and used again."""

    def __init__(self, scenario: ScenarioT, conditions: Conditions, notes: Notes) -> None:
        self.scenario = scenario

    @classmethod
    def implied_stresses(cls, scenario: ScenarioT) -> dict[str, dict[str, Any]]:
        """`[[stress]]` tables, by name, that the scenario calls for without being asked."""
        return {}

    @abstractmethod
    def world(self, streams: Streams) -> WorldT:
        """Play the targets' SimPy processes. Keep `streams` in the world, to draw noise by site."""

    @abstractmethod
    def observe(self, world: WorldT, placement: Placement, history: History) -> Observation:
        """Measure one design, in arrays of bounded size."""

    def film(
        self, world: WorldT, placement: Placement, history: History, frames: int
    ) -> Footage | None:
        """At most `frames` moments of what `observe` measures, with at most 40 targets."""
        return None
