"""Small seeded scenarios, and their values by brute force."""

from itertools import product

import numpy as np

from sensorproof.core.errors import Notes
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.field import Points
from sensorproof.scenarios.sites import Sites, numbered
from sensorproof.scenarios.trilateration import (
    Accuracy,
    InverseSquare,
    LogRange,
    Trilateration,
    TrilaterationSettings,
)


def build(notes=None, **keys):
    return TrilaterationSettings(**keys).build(notes or Notes())


def random_scenario(seed, sites=8, points=5, constrained=True):
    """Seeds range over N, dimensions, scores, failure patterns, costs and constraints."""
    random = np.random.default_rng(seed)
    dimensions = random.integers(2, 4)
    p_fail = [
        np.full(sites, random.choice([0.0, 0.2, 0.6])),
        random.uniform(0.05, 0.3, sites),
        random.uniform(0.0, 0.95, sites),
        random.choice([0.0, 0.1, 0.5, 1.0], sites),
    ][seed % 4]
    cost = random.uniform(0.5, 3, sites) if random.random() < 0.6 else random.integers(0, 4, sites)
    logarithmic = random.random() < 0.4
    constraints = Constraints()
    if constrained:
        rows = random.permutation(sites).tolist()
        required, forbidden = rows[: random.integers(2)], rows[2 : 2 + random.integers(3)]
        budget = float(cost[required].sum() + random.uniform(3, sites))
        constraints = Constraints(
            int(random.integers(1, sites)) if random.random() < 0.5 else None,
            budget if random.random() < 0.5 else None,
            tuple(required),
            tuple(sorted(forbidden)),
        )
    # Whole coordinates make ties in distance common.
    where = np.round(random.uniform(0, 4, (sites + points, dimensions)), seed % 3)
    demand = random.uniform(0, 4, points)
    return Trilateration(
        sites=Sites(numbered("s", sites), where[:sites], cost.astype(float), p_fail),
        points=Points(numbered("p", points), where[sites:], demand, ("",) * points),
        constraints=constraints,
        sensors_used=int(random.integers(1, 5)),
        accuracy_value=float(random.choice([0.7, 2.0, 6.0])),
        accuracy=Accuracy(LogRange(gain=1.5, range=4.5) if logarithmic else InverseSquare()),
    )


def plain_scores(scenario):
    offsets = scenario.points.coordinates[:, None] - scenario.sites.coordinates
    return scenario.accuracy(np.linalg.norm(offsets, axis=2))


def accuracy_over_failure_states(scenario, placement):
    rows, scores, total = np.array(placement, int), plain_scores(scenario), 0.0
    for state in product([False, True], repeat=len(rows)):
        p_fail, up = scenario.sites.p_fail[rows], np.array(state, bool)
        best = -np.sort(-scores[:, rows[up]], axis=1)[:, : scenario.sensors_used]
        total += np.where(up, 1 - p_fail, p_fail).prod() * scenario.points.demand @ best.sum(axis=1)
    return total


def values_of_all_sets(scenario):
    """Every set of sites as a row of flags, and each point's worth under it, by brute force."""
    count = len(scenario.sites)
    sets = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool)
    offered = -np.sort(-(sets[:, None] * plain_scores(scenario)), axis=2)
    values = offered[:, :, : scenario.sensors_used].sum(axis=2)
    for site, down in enumerate(scenario.sites.p_fail):
        having = np.flatnonzero(sets[:, site])
        values[having] = (1 - down) * values[having] + down * values[having - 2**site]
    return sets, values * scenario.points.demand * scenario.accuracy_value


def profits_of_feasible_sets(scenario):
    sets, values = values_of_all_sets(scenario)
    limits, cost = scenario.constraints, sets @ scenario.sites.cost
    feasible = (
        (cost <= limits.spending_limit)
        & (sets.sum(axis=1) <= (np.inf if limits.max_sensors is None else limits.max_sensors))
        & sets[:, list(limits.required)].all(axis=1)
        & ~sets[:, list(limits.forbidden)].any(axis=1)
    )
    return sets[feasible], (values.sum(axis=1) - cost)[feasible]


def least_objective(scenario):
    return -profits_of_feasible_sets(scenario)[1].max()
