"""One room and count: the design of `respire`, and the many that tie under `max-points`.

The paper's gains are over whichever tied optimum its solver returned. So we set each gain against
a random sample of the ties, and against weak ties, which a solver is as free to return.
"""

from dataclasses import dataclass, replace
from itertools import islice, product

import numpy as np

from sensorproof.claims.audit import SEED, Audit
from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams
from sensorproof.optimize.detection import MaxPoints, Respire, tied_designs
from sensorproof.scenarios.design import Design
from sensorproof.scenarios.detection import DetectionScenario, DetectionSettings
from sensorproof.scenarios.detection.rooms import CASES
from sensorproof.scenarios.sites import Placement, as_placement

TIES = 39
"""One more draw falls between the least and the greatest of so many with a chance of 95%."""
_WEAKENED = 4

WALLS_ONLY = (
    "sensors go on the walls only, edges included. The paper does not say whether the ceiling "
    "takes any; we chose this because it fits."
)


def room_of(case: str, count: int | None = None) -> DetectionScenario:
    """The built-in case without its ceiling sites."""
    size, max_miss = CASES[case]
    keys = {"room": {"size": size, "mount": "walls"}, "max_miss": max_miss, "count": count}
    return DetectionSettings.model_validate(keys).build(Notes())


def spoken(case: str) -> str:
    return case.replace("-", " ")


@dataclass(frozen=True)
class RoomDesigns:
    room: DetectionScenario
    respire: Design
    ties: list[Placement]
    """Random optima of `max-points`."""
    weak_ties: list[Placement]
    """Optima of `max-points` too, made as weak as a local search can: in robustness, or at
    their weakest point."""

    @classmethod
    def find(cls, audit: Audit, room: DetectionScenario, seconds: float) -> "RoomDesigns":
        respire = audit.design(room, Respire(), seconds)

        def draw() -> list[Placement]:
            start = room.placement(audit.design(room, MaxPoints(), 10).sensors)
            random = Streams(SEED, scope="optimizer").generator("ties")
            walk = tied_designs(MaxPoints().model(room), room.points.demand, start, random)
            ties = list(islice(walk, TIES))
            scorings = room, replace(room, mean_weight=0.0)
            return [*ties, *(weakened(r, tie) for r in scorings for tie in ties[:_WEAKENED])]

        drawn = [*map(as_placement, audit.remembered(("ties", room), draw))]
        return cls(room, respire, drawn[:TIES], drawn[TIES:])


def mirror_images(room: DetectionScenario, placement: Placement) -> list[Placement]:
    """The design itself first. A box is symmetric along each axis, so all are equally good."""
    sites = room.sites.coordinates
    row_at = {tuple(site): row for row, site in enumerate(sites.round(6).tolist())}
    own = sites[list(placement)]
    images = (
        np.where(flips, sites.max(axis=0) - own, own).round(6).tolist()
        for flips in product((False, True), repeat=3)
    )
    return [as_placement(row_at[tuple(site)] for site in image) for image in images]


def weakened(room: DetectionScenario, placement: Placement) -> Placement:
    """Moves one sensor at a time to lower the robustness, while every point stays served."""
    chances, weight = room.chances(), room.mean_weight
    supply = np.minimum(MaxPoints().supply(room), room.need[:, None])
    scores = weight * (room.point_weights @ chances) + (1 - weight) * chances
    sites, moved = list(placement), True
    while moved:
        moved = False
        for slot in range(len(sites)):
            rest = sites[:slot] + sites[slot + 1 :]
            lacking = room.need - supply[:, rest].sum(axis=1)
            robustness = (scores[:, rest].sum(axis=1, keepdims=True) + scores).min(axis=0)
            now = robustness[sites[slot]]
            robustness[(supply < lacking[:, None]).any(axis=0)] = np.inf
            robustness[rest] = np.inf
            if robustness.min() < now * (1 - 1e-9):
                sites[slot], moved = int(robustness.argmin()), True
    return as_placement(sites)
