"""Positioning as one would first write it: a process per target, and an event per fix.

It shares no code with the package. Targets roam the anchors' bounding box at one speed without
stopping; each fix is Gauss-Newton on the nearest anchors, from their centre.
"""

import random

import numpy as np
import simpy

from benchmarks.plain_simpy.motion import roam


def play(
    anchors: np.ndarray,
    used: int,
    sd: float,
    speed: float,
    targets: int,
    duration: float,
    interval: float,
    seed: int,
) -> dict[str, float]:
    """Error statistics, and the mean of the score 1 / (d² + 1) summed over the anchors in use."""
    env, generator = simpy.Environment(), np.random.default_rng(seed)
    draw, low, size = random.Random(seed), anchors.min(axis=0), np.ptp(anchors, axis=0).tolist()
    errors, scores = [], []

    def target():
        for offset in roam(draw, size, speed * interval):
            position = low + offset
            distances = np.linalg.norm(anchors - position, axis=1)
            nearest = np.argsort(distances)[:used]
            ranges = distances[nearest] + generator.normal(0, sd, used)
            errors.append(np.linalg.norm(_gauss_newton(anchors[nearest], ranges) - position))
            scores.append((1 / (distances[nearest] ** 2 + 1)).sum())
            yield env.timeout(interval)

    for _ in range(targets):
        env.process(target())
    env.run(until=duration)
    return {
        "fixes": len(errors),
        "score": float(np.mean(scores)),
        "rms_error": float(np.sqrt(np.mean(np.square(errors)))),
        "median_error": float(np.median(errors)),
        "p95_error": float(np.quantile(errors, 0.95)),
    }


def _gauss_newton(anchors: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    estimate = anchors.mean(axis=0)
    for _ in range(20):
        offsets = estimate - anchors
        distances = np.linalg.norm(offsets, axis=1)
        jacobian = offsets / distances[:, None]
        step = np.linalg.solve(jacobian.T @ jacobian, jacobian.T @ (ranges - distances))
        estimate = estimate + step
        if step @ step < 1e-8:
            break
    return estimate
