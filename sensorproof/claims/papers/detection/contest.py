"""One room and count: the design of `respire`, and the many that tie under `max-points`.

The paper's gains are over whichever tied optimum its solver returned. So we set each gain against
a random sample of the ties, and against a lopsided tie that a solver is as free to return.
"""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from sensorproof.claims.audit import SEED, Audit
from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams
from sensorproof.optimize.detection import MaxPoints, Respire, tied_designs
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.detection import DetectionScenario, DetectionSettings
from sensorproof.scenarios.sites import Placement, as_placement

TIES = 39
"""One more draw falls between the least and the greatest of so many with a chance of 95%."""


def room_of(case: str, count: int | None = None) -> DetectionScenario:
    return DetectionSettings.model_validate({"case": case, "count": count}).build(Notes())


def spoken(case: str) -> str:
    return case.replace("-", " ")


@dataclass(frozen=True)
class Contest:
    room: DetectionScenario
    respire: Design
    ties: list[Placement]

    @classmethod
    def held(cls, audit: Audit, room: DetectionScenario, seconds: float) -> "Contest":
        respire = audit.design(room, Respire(), seconds)

        def draw() -> list[Placement]:
            start = room.placement(audit.design(room, MaxPoints(), 10).sensors)
            random = Streams(SEED, scope="optimizer").generator("ties")
            walk = tied_designs(MaxPoints().model(room), room.points.demand, start, random)
            return list(islice(walk, TIES))

        return cls(room, respire, [*map(as_placement, audit.remembered(("ties", room), draw))])


def lopsided(room: DetectionScenario, cover: Placement) -> Placement:
    """The fewest sensors that serve every point, and all the rest crowded into one corner."""
    free = np.setdiff1d(np.arange(len(room.sites)), cover)
    free = free[np.argsort(np.linalg.norm(room.sites.coordinates[free], axis=1), kind="stable")]
    return as_placement([*cover, *free[: (room.count or 0) - len(cover)]])
