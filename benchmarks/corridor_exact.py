"""How long the exact corridor method takes to prove a design on one morning of I-24 MOTION."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.measurement import Measurement
from benchmarks.public_data import DATA, is_at_hand
from sensorproof.core.errors import Notes
from sensorproof.optimize.corridor import CorridorExact
from sensorproof.optimize.design import solve_design
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.corridor.settings import CorridorSettings

SPEEDS = DATA / "i24-motion" / "speed_mph.csv.gz"
HUB = 60.69


def i24(sites: int, detectors: int, p_fail: object) -> Scenario:
    return CorridorSettings(
        speeds=SPEEDS,
        position_unit="mi",
        speed_unit="mph",
        direction="decreasing",
        free_flow_speed=70,
        site_count=sites,
        max_sensors=detectors,
        p_fail=p_fail,
    ).build(Notes())


def proof(what: str, scenario: Scenario, target: float | None = None) -> Measurement:
    design = solve_design(scenario, CorridorExact(), time_limit=30)
    detail = f"{design.status}: {design.objective:,.1f} s², bound {design.bound:,.1f}"
    seconds = design.seconds if design.status == "optimal" else np.inf
    return Measurement(what, seconds, "s", "at most" if target else None, target, detail)


def measure() -> Iterator[Measurement]:
    if not is_at_hand(SPEEDS):
        return
    for far, target in ((0.15, 2), (0.3, 30)):
        rising = i24(87, 16, {"hub": HUB, "far": far})
        yield proof(f"87 sites, 16 detectors, p rising to {far}", rising, target)
    costs = np.random.default_rng(0).uniform(0.5, 1.5, 87)
    priced = replace(
        rising, sites=replace(rising.sites, cost=costs), constraints=Constraints(budget=14.0)
    )
    yield proof("87 sites, costs 0.5 to 1.5, budget 14, p rising to 0.3", priced)
    for sites, detectors, p in ((87, 16, 0.3), (200, 24, 0.2), (400, 30, 0.1)):
        yield proof(f"{sites} sites, {detectors} detectors, p = {p}", i24(sites, detectors, p))
