"""Random small coverage problems, and their answers by enumeration from first principles."""

import itertools

import numpy as np

from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.coverage import CoverageScenario, SensorType
from sensorproof.scenarios.field import Points
from sensorproof.scenarios.sites import Sites, numbered


def random_scenario(seed, sites=7, points=6, limits=True):
    """Odd seeds are on a lattice, where ties are common, and have whole costs."""
    random = np.random.default_rng(seed)
    if seed % 2:
        site_rows, point_rows = (random.integers(0, 3, (n, 2)) * 1.0 for n in (sites, points))
        cost, required = random.integers(1, 3, sites) * 1.0, random.choice([0, 0.5, 1, 1.5], points)
    else:
        site_rows, point_rows = (random.uniform(0, 2.5, (n, 2)) for n in (sites, points))
        cost, required = random.uniform(0.5, 2, sites), random.uniform(0.2, 1.4, points)
    required[0] = 1.0
    constraints = Constraints()
    if limits:
        constraints = Constraints(
            max_sensors=[None, None, 3][seed % 3],
            budget=[None, None, None, None, 9.0][seed % 5],
            required=(0,) * (seed % 4 == 1),
            forbidden=(1,) * (seed % 4 > 1),
        )
    return CoverageScenario(
        sites=Sites(numbered("s", sites), site_rows, cost, random.uniform(0, 0.5, sites)),
        points=Points(
            numbered("p", points), point_rows, random.uniform(1, 3, points), ("",) * points
        ),
        types=(SensorType("a", 2, 2), SensorType("b", 3, 4)),
        required=required,
        constraints=constraints,
    )


def signals(scenario):
    """Sites by types by points."""
    offsets = scenario.sites.coordinates[:, None] - scenario.points.coordinates
    distance = np.sqrt((offsets**2).sum(axis=2))
    return np.stack([np.maximum(0, 1 - distance / t.range) for t in scenario.types], axis=1)


def least_cost(scenario, survive=0):
    """Infinite if there is no design."""
    sites, limits = len(scenario.sites), scenario.constraints
    choices = np.array(list(itertools.product(range(len(scenario.types) + 1), repeat=sites)))
    given = np.pad(signals(scenario), ((0, 0), (1, 0), (0, 0)))[np.arange(sites), choices]
    levels = np.sort(given, axis=1)[:, : sites - survive].sum(axis=1)
    cost = np.array([0, *(t.cost for t in scenario.types)])[choices] @ scenario.sites.cost
    used = choices > 0
    valid = (
        (levels >= scenario.required * (1 - 1e-9)).all(axis=1)
        & used[:, list(limits.required)].all(axis=1)
        & ~used[:, list(limits.forbidden)].any(axis=1)
        & (used.sum(axis=1) <= (limits.max_sensors or sites))
        & (cost <= limits.spending_limit)
    )
    return cost[valid].min(initial=np.inf)
