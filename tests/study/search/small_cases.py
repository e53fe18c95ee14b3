"""Seeded scenarios of every kind, small enough to list every design."""

import itertools
from dataclasses import replace

import numpy as np

import sensorproof as sp
from sensorproof.scenarios.constraints import Constraints

TYPES = [{"name": "near", "cost": 1, "range": 9}, {"name": "far", "cost": 2, "range": 16}]
_KEYS = {
    "coverage": {"types": TYPES, "required": 0.45},
    "detection": {"decay": 0.25, "max_miss": 0.9},
    "discrimination": {"radii": [5]},
    "trilateration": {"sensors_used": 4},
}
METRICS = {
    "coverage": "covered_share",
    "detection": "detection_probability",
    "discrimination": "located_share",
    "trilateration": "accuracy",
    "corridor": "travel_time_rmse",
}


def small(kind, seed=0, sites=7, p_fail=0.3, **limits):
    random = np.random.default_rng(seed)
    table = {"id": [f"s{n}" for n in range(sites)], "p_fail": random.uniform(0, p_fail, sites)}
    if kind == "corridor":
        speeds = {"time": 300 * np.arange(24)}
        speeds |= {str(x): random.uniform(8, 30, 24) for x in range(0, 500 * sites + 1, 500)}
        table["position"] = 500 * np.arange(sites) + 250
        keys = {"speeds": speeds, "position_unit": "m", "speed_unit": "m/s", "free_flow_speed": 30}
    else:
        table |= {axis: random.uniform(0, 10, sites) for axis in "xy"}
        points = {axis: random.uniform(0, 10, 9) for axis in "xy"}
        keys = {"points": points | {"demand": random.uniform(1, 3, 9)}, **_KEYS[kind]}
    scenario = sp.build_scenario(kind, sites=table, **keys)
    return replace(scenario, constraints=Constraints(**limits))


def every_design(scenario):
    options = [
        (None, *np.flatnonzero(scenario.candidates.site == s)) for s in range(len(scenario.sites))
    ]
    placements = (
        tuple(int(c) for c in picks if c is not None) for picks in itertools.product(*options)
    )
    return [placement for placement in placements if not scenario.violations(placement)]


def run(scenario, design, stresses=(), requirement=None, seed=0, workers=1, **simulation):
    tables = {"requirement": requirement} if requirement else None
    simulation = {"replications": 100} | simulation
    designs = [{"name": "found", **design}]
    return sp.simulate(
        scenario, designs, stresses, tables=tables, seed=seed, workers=workers, **simulation
    )


def placement_of(scenario, results):
    return scenario.placement(results.design("found").sensors)
