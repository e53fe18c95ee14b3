"""The discrimination kind: sensors needed, a large field, and the simulator's speed."""

import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.measurement import Measurement
from benchmarks.plain_simpy.discrimination import simulate
from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams
from sensorproof.optimize.design import solve_design
from sensorproof.optimize.discrimination import IdCode, Lagrangian, Tiling, WeightingSearch
from sensorproof.scenarios.discrimination import DiscriminationSettings
from sensorproof.sim.discrimination import DecodingOptions, DiscriminationSimulator, ReportErrors
from sensorproof.sim.history import History
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets.models import Waypoint

SECONDS = 60
LARGE_FIELD_SECONDS = 50
"""The optimizer's share of the minute, which also has to read, check and score."""
ERRORS = {"miss": 0.05, "false_alarm": 0.005}


def _scenario(**keys):
    return DiscriminationSettings(**keys).build(Notes())


def measure() -> Iterator[Measurement]:
    yield from sensors_needed()
    yield from large_field()
    yield from simulator_speed()


def sensors_needed() -> Iterator[Measurement]:
    for case, most, paper in (("13x13", 64, 68), ("10x15", 22, 26)):
        scenario = _scenario(case=case)
        design = solve_design(scenario, WeightingSearch(), time_limit=SECONDS)
        reached = [at for at, best, _ in design.trace if best is not None and best <= most]
        when = f"; {most} after {reached[0]:.1f} s" if reached else ""
        detail = f"bound {design.bound:g}{when}; the paper has {paper}"
        yield Measurement(f"Default on {case}", design.cost, "sensors", "at most", most, detail)
        for name, method in (
            ("Lagrangian", Lagrangian()),
            ("ID-CODE", IdCode()),
            ("CIQ", Tiling()),
        ):
            design = solve_design(scenario, method, time_limit=SECONDS / 3)
            detail = f"{design.seconds:.1f} s"
            yield Measurement(f"{name} on {case}", design.cost, "sensors", detail=detail)


def _solve_large_field():
    began = time.monotonic()
    scenario = _scenario(grid=[50, 50], radii=3)
    design = solve_design(scenario, WeightingSearch(), time_limit=LARGE_FIELD_SECONDS)
    seconds = time.monotonic() - began
    from sensorproof.optimize.milp.process import _stop_idle

    _stop_idle()  # a child's memory is counted only once it has ended
    peaks = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    memory = sum(peak.ru_maxrss for peak in peaks) * (1 if sys.platform == "darwin" else 1024)
    return design, seconds, memory


def large_field() -> Iterator[Measurement]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        design, seconds, memory = pool.submit(_solve_large_field).result()
    first = next(at for at, best, _ in design.trace if best is not None)
    detail = f"{design.cost:g} sensors, bound {design.bound:g}; the first code after {first:.1f} s"
    yield Measurement("A complete code on 50x50 at radius 3", seconds, "s", "at most", 60, detail)
    yield Measurement("Its peak memory, with the solver's", memory / 1e9, "GB", "at most", 2)


def simulator_speed() -> Iterator[Measurement]:
    """Both play 20 walking targets, ten looks a second, with missed and false detections."""
    for keys in ({"case": "13x13"}, {"case": "10x15", "radii": 5}):
        scenario = _scenario(**keys)
        placement = scenario.placement(solve_design(scenario, IdCode()).sensors)
        options = DecodingOptions(duration=3600, sample_interval=0.1)
        walkers = Waypoint(count=20, speed=1, dwell=10)
        conditions = Conditions(options, walkers, ReportErrors(**ERRORS))
        simulator = DiscriminationSimulator(scenario, conditions, Notes())
        history = History.constant(np.ones(len(placement), dtype=np.bool_), 3600)
        for replication in range(2):  # the first compiles
            began = time.process_time()
            seen = simulator.observe(simulator.world(Streams(0, replication)), placement, history)
            fast = seen.sums["located_share"][1] / (time.process_time() - began)

        sites = scenario.sites.coordinates
        sensors = [(tuple(sites[row].tolist()), scenario.radii[0], 0.0) for row in placement]
        began = time.process_time()
        totals = simulate(
            sensors,
            [*map(tuple, scenario.points.coordinates.tolist())],
            (sites.min(axis=0).tolist(), sites.max(axis=0).tolist()),
            targets=20,
            duration=200,
            interval=0.1,
            speed=1,
            dwell=10,
            knows_outages=True,
            seed=0,
            **ERRORS,
        )
        plain = totals["looks"] / (time.process_time() - began)
        yield Measurement(
            f"Simulator's speed over plain SimPy on {keys['case']}",
            fast / plain,
            "×",
            "at least",
            50,
            f"{fast:,.0f} against {plain:,.0f} observations a second, {len(placement)} sensors",
        )
