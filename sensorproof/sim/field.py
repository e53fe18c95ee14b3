"""What the simulators of a field share: targets to look at, and the replay of them."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, TypeVar

from sensorproof.core.arrays import Bools, Floats
from sensorproof.core.errors import Notes
from sensorproof.core.settings import Settings
from sensorproof.scenarios.field import FieldScenario
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.history import History
from sensorproof.sim.simulator import Conditions, Footage, Simulator
from sensorproof.sim.targets import (
    TARGET_MODELS,
    Movement,
    ReplayRecorder,
    Samples,
    SamplingOptions,
    Targets,
)
from sensorproof.sim.targets.targets import CHUNK_SIZE

Scene = tuple[Samples, Bools, Floats | None]
"""A chunk, whether each look was served, and any estimates of position (NaN where none)."""


@dataclass(frozen=True, eq=False)
class FieldWorld:
    movement: Movement

    @property
    def duration(self) -> float:
        return self.movement.duration


ScenarioT = TypeVar("ScenarioT", bound=FieldScenario)
WorldT = TypeVar("WorldT", bound=FieldWorld)


class FieldSimulator(Simulator[ScenarioT, WorldT]):
    """`noisy` and `chunk_size` are as for `Targets`."""

    options: ClassVar[type[Settings]] = SamplingOptions
    target_models = TARGET_MODELS

    def __init__(
        self,
        scenario: ScenarioT,
        conditions: Conditions,
        notes: Notes,
        *,
        noisy: bool | None = None,
        chunk_size: int = CHUNK_SIZE,
    ) -> None:
        super().__init__(scenario, conditions, notes)
        self.targets = Targets(scenario, conditions, notes, noisy=noisy, chunk_size=chunk_size)
        self.places, self.repeats_world = self.targets.places, self.targets.by_span
        self.place_demand = scenario.points.demand if self.targets.at_points else None

    @abstractmethod
    def scenes(self, world: WorldT, placement: Placement, history: History) -> Iterator[Scene]:
        """What `observe` measures, chunk by chunk, as the replay shows it."""

    def film(
        self, world: WorldT, placement: Placement, history: History, frames: int
    ) -> Footage | None:
        if not self.scenario.dimensions:
            return None
        recorder = ReplayRecorder(world.movement, history, frames)
        for scene in self.scenes(world, placement, history):
            recorder.add(*scene)
        return recorder.footage()
