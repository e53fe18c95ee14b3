"""The discrimination simulator as one would first write it: a SimPy event for each observation.

Targets walk between random waypoints in the sites' bounding box. It shares no code with the
package, so it also serves as a cross-check.
"""

import math
import random
from collections import Counter

import simpy


def play(
    sensors,
    points,
    box,
    *,
    targets,
    duration,
    interval,
    speed,
    dwell,
    miss,
    false_alarm,
    knows_outages,
    seed,
):
    """`sensors` are (position, radius, p_fail). Returns totals, and the number of `looks`."""
    draw, env, totals = random.Random(seed), simpy.Environment(), Counter()
    working = [draw.random() >= p_fail for _, _, p_fail in sensors]
    read = [number for number, up in enumerate(working) if up or not knows_outages]
    codebook = {}
    for point in points:
        code = sum(1 << n for n in read if math.dist(point, sensors[n][0]) <= sensors[n][1] + 1e-9)
        codebook.setdefault(code, []).append(point)

    def observe(position):
        reported = 0
        for number in read:
            site, radius, _ = sensors[number]
            in_range = math.dist(position, site) <= radius
            if working[number] and draw.random() < (1 - miss if in_range else false_alarm):
                reported |= 1 << number
        best = codebook.get(reported)
        if best is None:
            differences = [(code ^ reported).bit_count() for code in codebook]
            least = min(differences)
            groups = zip(differences, codebook.values(), strict=True)
            best = [point for count, group in groups if count == least for point in group]
        guess = [sum(axis) / len(best) for axis in zip(*best, strict=True)]
        totals["looks"] += 1
        totals["error_distance"] += math.dist(position, guess)
        totals["heard_share"] += bool(reported)
        if reported and len(best) == 1:
            nearest = min(points, key=lambda point: math.dist(point, position))
            totals["located_share" if best[0] == nearest else "misplaced_share"] += 1

    def anywhere():
        return [draw.uniform(low, high) for low, high in zip(*box, strict=True)]

    def target():
        # It sets out well before the first look, so that where it began is forgotten.
        goal, leaves = anywhere(), -20 * (dwell + math.dist(*box) / speed)
        while True:
            while leaves <= env.now:
                origin, goal, left = goal, anywhere(), leaves
                arrives = left + math.dist(origin, goal) / speed
                leaves = arrives + draw.expovariate(1 / dwell)
            done = min((env.now - left) / (arrives - left), 1.0)
            observe([a + done * (b - a) for a, b in zip(origin, goal, strict=True)])
            yield env.timeout(interval)

    for _ in range(targets):
        env.process(target())
    env.run(until=duration)
    return totals
