"""Detection with one SimPy event for each look at a target, and no arrays.

Every working sensor draws its own detection within that one event.
"""

import math
import random
from collections.abc import Sequence

import simpy

from benchmarks.plain_simpy.motion import Position, roam


def play(
    sensors: Sequence[Position],
    size: Position,
    decay: float,
    p_fail: float,
    speed: float,
    targets: int,
    duration: float,
    interval: float,
    seed: int,
) -> dict[str, float]:
    """Targets fly between random places in a box. A sensor is down throughout or not at all."""
    draw, env = random.Random(seed), simpy.Environment()
    working = [sensor for sensor in sensors if draw.random() >= p_fail]
    looks, detections, detectability, waiting = 0, 0, 0.0, 0.0
    weakest: dict[float, float] = {}

    def target():
        nonlocal looks, detections, detectability, waiting
        seen = False
        for here in roam(draw, size, speed * interval):
            degree, detected = 0.0, False
            for sensor in working:
                chance = math.exp(-decay * math.dist(here, sensor))
                degree += chance
                detected |= draw.random() < chance
            seen |= detected
            looks += 1
            detections += detected
            detectability += degree
            waiting += 0.0 if seen else interval
            weakest[env.now] = min(degree, weakest.get(env.now, math.inf))
            yield env.timeout(interval)

    for _ in range(targets):
        env.process(target())
    env.run(until=duration - interval / 2)
    return {
        "looks": looks,
        "detection_probability": detections / looks,
        "mean_detectability": detectability / looks,
        "minimum_detectability": sum(weakest.values()) / len(weakest),
        "time_to_first_detection": waiting / targets,
    }
