"""Small random fields, and the model spelled out with sets."""

import itertools
import math

import numpy as np

from sensorproof.core.errors import Notes
from sensorproof.scenarios.discrimination import DiscriminationSettings


def build(**keys):
    return DiscriminationSettings(**keys).build(Notes())


def table(prefix, rows, **columns):
    rows = np.array(rows, dtype=float)
    ids = [f"{prefix}{number}" for number in range(len(rows))]
    return {"id": ids, "x": rows[:, 0].tolist(), "y": rows[:, 1].tolist(), **columns}


def random_field(seed, sites=6, points=5, radii=(4, 7), **keys):
    random = np.random.default_rng(seed)
    return build(
        sites=table(
            "s",
            random.uniform(0, 10, (sites, 2)),
            cost=random.integers(1, 4, sites).tolist(),
            p_fail=random.uniform(0, 0.4, sites).tolist(),
        ),
        points=table(
            "p",
            random.uniform(0, 10, (points, 2)),
            demand=random.uniform(1, 3, points).tolist(),
            region=["AB"[number % 2] for number in range(points)],
        ),
        coordinates="planar",
        radii=radii,
        weights={"A": 3},
        **keys,
    )


def codes_of(scenario, placement):
    sensors = scenario.sensors(placement)
    where = dict(zip(scenario.sites.ids, scenario.sites.coordinates.tolist(), strict=True))
    return [
        frozenset(s.site for s in sensors if math.dist(where[s.site], point) <= s.radius + 1e-9)
        for point in scenario.points.coordinates.tolist()
    ]


def worst_error(scenario, codes, survive=0):
    points, worst = scenario.points, 0.0
    for i, j in itertools.combinations(range(len(codes)), 2):
        if len(codes[i] ^ codes[j]) <= survive:
            weight = 1 if points.region[i] == points.region[j] == "B" else 3
            worst = max(worst, weight * math.dist(points.coordinates[i], points.coordinates[j]))
    return worst


def optimum(scenario, survive=0):
    """By enumeration; infinite if there is no design."""
    radii, best = len(scenario.radii), math.inf
    for picks in itertools.product(range(-1, radii), repeat=len(scenario.sites)):
        placement = tuple(site * radii + pick for site, pick in enumerate(picks) if pick >= 0)
        codes = codes_of(scenario, placement)
        if min(map(len, codes)) > survive and not scenario.violations(placement):
            error = worst_error(scenario, codes, survive)
            if scenario.budgeted or not error:
                best = min(best, error if scenario.budgeted else scenario.cost(placement))
    return best
