"""Small corridors, and their truth by enumeration."""

import itertools
import math

import numpy as np

from sensorproof.core.errors import InfeasibleError
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.corridor.scenario import Corridor

# Table 3 of Danczyk, Di and Liu (2016).
PAPER = [
    [0, 0, 846.28, 0, 3385.12, 3385.12],
    [0, 0, 0, 2089.79, 0, 211.57],
    [0, 0, 0, 0, 846.28, 846.28],
    [0, 0, 0, 0, 0, 211.57],
    [0, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 0, 0],
]


def growing_errors(random, sites):
    """Noisy errors that grow with a link's length, as real ones do."""
    along = np.cumsum(random.uniform(0.2, 1, sites + 2))
    return (along - along[:, None]) ** 2 * random.lognormal(0, 0.7, (sites + 2, sites + 2))


def random_corridor(seed, most_sites=9):
    """Any mix of limits, with ties, free sites, and detectors that always or never fail."""
    random = np.random.default_rng(seed)

    def one_of(*options):
        return options[random.integers(len(options))]

    while True:
        sites = int(random.integers(1, most_sites + 1) if seed % 4 == 0 else most_sites)
        shape = (sites + 2, sites + 2)
        growing = growing_errors(random, sites)
        errors = one_of(
            growing, growing, random.exponential(1, shape), random.integers(0, 4, shape)
        )
        p_fail = one_of(0, 0.3, random.random(sites), random.choice([0, 0.2, 0.5, 1], sites))
        cost = one_of(
            np.ones(sites), random.uniform(0, 2, sites), random.integers(0, 4, sites) / 10
        )
        role = random.choice(3, sites, p=one_of([1, 0, 0], [0.7, 0.15, 0.15]))
        limits = Constraints(
            max_sensors=one_of(None, int(random.integers(0, sites + 2))),
            budget=one_of(None, round(float(cost.sum() * random.random()), 1)),
            required=tuple(np.flatnonzero(role == 1).tolist()),
            forbidden=tuple(np.flatnonzero(role == 2).tolist()),
            min_sensors=one_of(0, 0, 0, 3),
        )
        corridor = Corridor.from_link_errors(errors, p_fail=p_fail, cost=cost, constraints=limits)
        try:
            limits.check_feasible(corridor.sites, corridor.candidates)
        except InfeasibleError:
            continue
        if limits.max_sensors is None or limits.max_sensors >= limits.min_sensors:
            return corridor


def feasible_designs(corridor):
    sites = range(len(corridor.sites))
    subsets = (s for size in range(len(sites) + 1) for s in itertools.combinations(sites, size))
    return [subset for subset in subsets if not corridor.violations(subset)]


def failure_scenarios(corridor, placement):
    """The chance, the number of failures and the error of each of the 2^M scenarios."""
    p_fail = corridor.sites.p_fail[list(placement)]
    for works in itertools.product([True, False], repeat=len(placement)):
        nodes = corridor.nodes(tuple(itertools.compress(placement, works)))
        chance = math.prod(np.where(works, 1 - p_fail, p_fail))
        yield chance, works.count(False), corridor.link_errors[nodes[:-1], nodes[1:]].sum()
