"""The discrimination kind: sensors needed, a large field, and the simulator's speed."""

from collections.abc import Iterator
from functools import partial

from benchmarks.field_simulators import Case, against
from benchmarks.measurement import Measurement
from benchmarks.meters import in_own_process, rate
from benchmarks.plain_simpy.discrimination import play
from sensorproof.core.errors import Notes
from sensorproof.optimize.design import solve_design
from sensorproof.optimize.discrimination import (
    DiscriminationLagrangian,
    IdCode,
    Tiling,
    WeightingSearch,
)
from sensorproof.scenarios.discrimination import DiscriminationSettings
from sensorproof.sim.discrimination import DecodingOptions, DiscriminationSimulator, ReportErrors
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets.models import Waypoint

SECONDS = 60
LARGE_FIELD_SECONDS = 50
"""The optimizer's share of the minute, which also has to read, check and score."""
ERRORS = {"miss": 0.05, "false_alarm": 0.005}
TARGETS, SPEED, DWELL = 20, 1, 10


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
            ("Lagrangian", DiscriminationLagrangian()),
            ("ID-CODE", IdCode()),
            ("CIQ", Tiling()),
        ):
            design = solve_design(scenario, method, time_limit=SECONDS / 3)
            detail = f"{design.seconds:.1f} s"
            yield Measurement(f"{name} on {case}", design.cost, "sensors", detail=detail)


def _solve_large_field():
    scenario = _scenario(grid=[50, 50], radii=3)
    return solve_design(scenario, WeightingSearch(), time_limit=LARGE_FIELD_SECONDS)


def large_field() -> Iterator[Measurement]:
    design, seconds, gigabytes = in_own_process(_solve_large_field)
    first = next(at for at, best, _ in design.trace if best is not None)
    detail = f"{design.cost:g} sensors, bound {design.bound:g}; the first code after {first:.1f} s"
    yield Measurement("A complete code on 50x50 at radius 3", seconds, "s", "at most", 60, detail)
    yield Measurement("Its peak memory, with the solver's", gigabytes, "GB", "at most", 2)


def _simulator(scenario, duration: float, interval: float) -> DiscriminationSimulator:
    options = DecodingOptions(duration=duration, sample_interval=interval)
    walkers = Waypoint(count=TARGETS, speed=SPEED, dwell=DWELL)
    conditions = Conditions(options, walkers, ReportErrors(**ERRORS))
    return DiscriminationSimulator(scenario, conditions, Notes())


def _play_plainly(scenario, placement) -> float:
    sites = scenario.sites.coordinates
    totals = play(
        [(tuple(sites[row].tolist()), scenario.radii[0], 0.0) for row in placement],
        [*map(tuple, scenario.points.coordinates.tolist())],
        (sites.min(axis=0).tolist(), sites.max(axis=0).tolist()),
        targets=TARGETS,
        duration=40,
        interval=0.1,
        speed=SPEED,
        dwell=DWELL,
        knows_outages=True,
        seed=0,
        **ERRORS,
    )
    return totals["looks"]


def simulator_speed() -> Iterator[Measurement]:
    """Both play walking targets, with missed and false detections."""
    for keys in ({"case": "13x13"}, {"case": "10x15", "radii": 5}):
        scenario = _scenario(**keys)
        placement = scenario.placement(solve_design(scenario, IdCode()).sensors)
        what = f"Looks at {TARGETS} moving targets by {len(placement)} sensors on {keys['case']}"
        case = Case(what, partial(_simulator, scenario), placement)
        yield from against(case, partial(rate, partial(_play_plainly, scenario, placement)))
