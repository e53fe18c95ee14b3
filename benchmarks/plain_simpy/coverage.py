"""Graded coverage with one SimPy event for each look at a target, and no arrays."""

import math
import random
from collections.abc import Sequence

import simpy

from benchmarks.plain_simpy.motion import roam


def play(
    sensors: Sequence[tuple[float, float, float]],
    side: float,
    required: float,
    p_fail: float,
    speed: float,
    targets: int,
    duration: float,
    interval: float,
    seed: int,
) -> dict[str, float]:
    """Targets roam a square. A sensor is (x, y, range), and is down throughout or not at all."""
    draw, env = random.Random(seed), simpy.Environment()
    working = [sensor for sensor in sensors if draw.random() >= p_fail]
    totals = {"looks": 0, "covered": 0, "coverage": 0.0}
    first_break = duration

    def target():
        nonlocal first_break
        for x, y in roam(draw, (side, side), speed * interval):
            level = sum(max(0.0, 1 - math.hypot(x - a, y - b) / reach) for a, b, reach in working)
            totals["looks"] += 1
            totals["coverage"] += level
            if level >= required:
                totals["covered"] += 1
            else:
                first_break = min(first_break, env.now)
            yield env.timeout(interval)

    for _ in range(targets):
        env.process(target())
    env.run(until=duration - interval / 2)
    return {
        "looks": totals["looks"],
        "covered_share": totals["covered"] / totals["looks"],
        "mean_coverage": totals["coverage"] / totals["looks"],
        "time_to_break": first_break,
    }
