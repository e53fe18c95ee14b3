"""A freeway with one SimPy event for each vehicle that passes a detector, and no arrays."""

import bisect
import itertools
import math
import random
from collections import defaultdict
from collections.abc import Sequence

import simpy


def play(
    borders: Sequence[float],
    speeds: Sequence[Sequence[float]],
    step: float,
    nodes: Sequence[float],
    free_flow_speed: float,
    interval: float,
    flow: float,
    speed_spread: float,
    noise: float,
    p_fail: float,
    seed: int,
) -> dict[str, float]:
    """`speeds` has a row for each `step`, and `borders` lie between its columns. `nodes` are the
    start, the detectors and the end. A detector is down throughout or not at all."""
    draw, env, end = random.Random(seed), simpy.Environment(-len(speeds) * step), len(nodes) - 1
    chain = [0, *(node for node in range(1, end) if draw.random() >= p_fail), end]
    duration = len(speeds) * step
    # By node and interval: each passing vehicle's reading, and its time to the chain's next node.
    reports: dict[tuple[int, int], list[tuple[float, float]]] = defaultdict(list)
    trips: dict[int, list[float]] = defaultdict(list)
    observations = 0

    def field(place: float, time: float) -> tuple[float, float, float]:
        """The speed there and then, and the place and time at which it changes."""
        column = bisect.bisect_right(borders, place)
        row = min(max(int(time // step), 0), len(speeds) - 1)
        return (
            speeds[row][column],
            borders[column] if column < len(borders) else math.inf,
            (row + 1) * step if row + 1 < len(speeds) else math.inf,
        )

    def vehicle(pace: float):
        nonlocal observations
        place, time, passed = nodes[0], env.now, []
        for node, goal in enumerate(nodes):
            while place < goal:
                speed, border, change = field(place, time)
                reach = min(goal, border)
                arrival = time + (reach - place) / (pace * speed)
                if arrival <= change:
                    place, time = reach, arrival
                else:
                    place, time = place + (change - time) * pace * speed, change
            yield env.timeout(max(time - env.now, 0))
            passed.append((time, pace * field(place, time)[0] + draw.gauss(0, noise)))
            observations += 0 < node < end and time >= 0
        for node, following in itertools.pairwise(chain):
            when, reading = passed[node]
            reports[node, int(when // interval)].append((reading, passed[following][0] - when))
        trips[int(passed[0][0] // interval)].append(time - passed[0][0])

    def arrivals():
        edges = [nodes[0], *(b for b in borders if nodes[0] < b < nodes[-1]), nodes[-1]]
        filling = sum((b - a) / field(a, 0)[0] for a, b in itertools.pairwise(edges))
        yield env.timeout(max(duration - 2 * filling, 0))
        while True:
            yield env.timeout(draw.expovariate(flow / 3600))
            env.process(vehicle(math.exp(draw.gauss(0, speed_spread))))

    env.process(arrivals())
    env.run(until=duration)  # vehicles still on the road are left out
    return {"observations": observations} | _score(reports, trips, nodes, chain, free_flow_speed)


def _score(reports, trips, nodes, chain, free_flow_speed) -> dict[str, float]:
    def means(node: int, number: int) -> list[float]:
        while not reports[node, number]:  # nobody passed: the next report stands in
            number += 1
        return [sum(values) / len(values) for values in zip(*reports[node, number], strict=True)]

    link_error, misses, intervals = 0.0, [], max(trips) + 1
    for number in range(intervals):
        read, taken = zip(*(means(node, number) for node in chain[:-1]), strict=True)
        read = (free_flow_speed, *read[1:], free_flow_speed)
        estimates = [
            2 * (nodes[chain[link + 1]] - nodes[chain[link]]) / (read[link] + read[link + 1])
            for link in range(len(taken))
        ]
        link_error += sum((a - b) ** 2 for a, b in zip(estimates, taken, strict=True))
        # An interval's reports exist once it has ended, so they serve the next one's drivers.
        misses += [sum(estimates) - trip for trip in trips[number + 1]]
    return {
        "link_error": link_error / intervals,
        "travel_time_bias": sum(misses) / len(misses),
        "travel_time_rmse": math.sqrt(sum(miss * miss for miss in misses) / len(misses)),
    }
