"""Targets that go from one random place in a box to the next, at one speed and without a stop."""

import math
import random
from collections.abc import Iterator, Sequence

Position = Sequence[float]


def roam(draw: random.Random, size: Position, stride: float) -> Iterator[Position]:
    """A target's position at each look, `stride` further along its way."""

    def anywhere() -> Position:
        return [draw.uniform(0, side) for side in size]

    here, goal = anywhere(), anywhere()
    travel = draw.uniform(5, 10) * max(size)  # before the first look, to forget the start
    while True:
        while (distance := math.dist(here, goal)) <= travel:
            here, goal, travel = goal, anywhere(), travel - distance
        share = travel / distance
        # Spelt out, since a loop over the axes would make the baselines needlessly slow.
        x, y = here[0] + (goal[0] - here[0]) * share, here[1] + (goal[1] - here[1]) * share
        here = (x, y) if len(size) == 2 else (x, y, here[2] + (goal[2] - here[2]) * share)
        yield here
        travel = stride
