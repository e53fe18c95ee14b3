"""Small impact problems, and their truth by playing out every way in which sensors can fail."""

import itertools

import numpy as np

import sensorproof as sp


def random_case(seed, failures, sites=8, events=12, **keys):
    """The scenario, and its impacts as a matrix that is infinite where a site notices nothing."""
    random = np.random.default_rng(seed)
    matrix = random.integers(0, 60, (events, sites)).astype(float)
    matrix[(random.random(matrix.shape) < 0.4) & (np.arange(sites) > 0)] = np.inf
    p_fail = {
        "none": np.zeros(sites),
        "equal": np.full(sites, 0.25),
        "mixed": random.choice([0, 0.05, 0.3, 0.6, 1], sites),
    }[failures]
    table = {"id": [f"s{n}" for n in range(sites)], "p_fail": p_fail}
    table |= {"cost": random.integers(1, 5, sites), "x": 200.0 + np.arange(sites), "y": [0] * sites}
    listed = {
        "id": [f"e{n}" for n in range(events)],
        "undetected": random.integers(60, 200, events),
        "weight": random.integers(1, 4, events),
    }
    return sp.build_scenario("impact", impacts=matrix, sites=table, events=listed, **keys), matrix


def outcomes(scenario, matrix, placement):
    """The chance of each state of the sensors, and each event's impact in it."""
    works = np.array(list(itertools.product([False, True], repeat=len(placement))), dtype=bool)
    p_fail = scenario.sites.p_fail[list(placement)]
    impacts = np.where(works[:, None, :], matrix[:, list(placement)], np.inf)
    least = np.minimum(impacts.min(axis=2, initial=np.inf), scenario.undetected)
    return np.where(works, 1 - p_fail, p_fail).prod(axis=1), least


def true_metrics(scenario, matrix, placement):
    chances, impacts = outcomes(scenario, matrix, placement)
    joint = np.outer(chances, scenario.weights)
    excesses = [
        t + (joint * (impacts - t).clip(0)).sum() / scenario.tail for t in np.unique(impacts)
    ]
    return {
        "impact": (joint * impacts).sum(),
        "worst_impact": (chances @ impacts).max(),
        "impact_cvar": min(excesses),
    }


def least(scenario, matrix, metric="impact"):
    sites = range(len(scenario.sites))
    sizes = range((scenario.constraints.max_sensors or len(sites)) + 1)
    placements = (own for size in sizes for own in itertools.combinations(sites, size))
    allowed = (own for own in placements if not scenario.violations(own))
    return min(true_metrics(scenario, matrix, own)[metric] for own in allowed)
