"""Small random detection scenarios, and the model written out again without arrays."""

import math

import numpy as np
import shapely

from sensorproof.core.errors import Notes
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.detection import DetectionScenario, DetectionSettings
from sensorproof.scenarios.field import Floor, Points
from sensorproof.scenarios.sites import Sites, numbered


def build(**keys):
    return DetectionSettings(**keys).build(Notes())


def random_scenario(seed, sites=9, points=7, count=None, limited=False):
    """Every third one has a wall along x = 2.5. The first point lies on the first site."""
    random = np.random.default_rng(seed)
    at, watched = random.uniform(0, 5, (sites, 3)), random.uniform(0, 5, (points, 3))
    for rows in (at, watched):
        rows[:, 0] += 0.1 * np.sign(rows[:, 0] - 2.5)  # or they might count as on the wall
    watched[0] = at[0]
    cost, p_fail = random.integers(1, 5, sites).astype(float), random.uniform(0, 0.3, sites)
    limits = {"required": (1,), "forbidden": (2,), "budget": 2.6 * (count or 4)} if limited else {}
    wall = shapely.LineString([(2.5, -1), (2.5, 6)])
    return DetectionScenario(
        sites=Sites(numbered("s", sites), at, cost, p_fail),
        points=Points(numbered("p", points), watched, random.uniform(0, 2, points), ("",) * points),
        floor=Floor.of(shapely.box(-1, -1, 6, 6), walls=[wall]) if seed % 3 == 2 else None,
        constraints=Constraints(max_sensors=count, min_sensors=count or 0, **limits),
        decay=random.uniform(0.25, 0.5),
        max_miss=random.uniform(0.35, 0.7, points),
        displacement=0.4,
        mean_weight=random.uniform(),
    )


def distance(scenario, point, site):
    here, there = scenario.points.coordinates[point], scenario.sites.coordinates[site]
    blocked = scenario.floor and (here[0] < 2.5) != (there[0] < 2.5)
    return math.inf if blocked else math.dist(here, there)


def chance_table(scenario, further=0.0):
    return [
        [
            math.exp(-scenario.decay * (distance(scenario, point, site) + further))
            for site in range(len(scenario.sites))
        ]
        for point in range(len(scenario.points))
    ]


def misses(table, sensors):
    return np.array([math.prod(1 - row[site] for site in sensors) for row in table])


def degrees(table, sensors):
    return np.array([sum(row[site] for site in sensors) for row in table])
