"""`best` against the other methods on cases that it was not tuned on, and on a very large floor."""

from collections.abc import Iterator
from typing import Any

import sensorproof as sp
from benchmarks import search_cases as cases
from benchmarks.measurement import Measurement
from benchmarks.meters import in_own_process
from benchmarks.public_data import is_at_hand
from sensorproof.analysis import wording

SECONDS = 15
_CABLE = {"name": "in use", "failures": {"model": "cable", "hub": 60.69}}
_NOISY = {
    "name": "in use",
    "targets": "generated",
    "noise": {"model": "gaussian", "sd": 2, "bias_sd": 1},
}
_ROAMING = {"name": "in use", "targets": "waypoint", "failures": {"model": "regional"}}


def against_rivals(
    title: str, scenario: cases.Keys, stress: cases.Keys, metric: str, **simulation: Any
) -> Iterator[Measurement]:
    aim = {"metric": metric, "stress": "in use", "time_limit": SECONDS}
    designs = [
        {"name": "paper", "time_limit": SECONDS},
        {"name": "best", "method": "best", "budget": "paper", **aim},
        {"name": "even", "method": "even"},
        {"name": "random", "method": "random"},
        {
            "name": "feedback",
            "method": "feedback",
            "start": "paper",
            "keep_requirement": False,
            **aim,
        },
    ]
    results = sp.simulate(scenario, designs, stress, seed=5, workers=2, **simulation)
    yield _beaten(title, results, metric)


def _beaten(title: str, results: sp.Results, name: str) -> Measurement:
    """By how many rivals, with a paired 95% interval that excludes 0."""
    metric, beaten = results.metric(name), 0
    for row in results.differences:
        if (row.stress, row.metric) == ("in use", name) and "best" in (row.design, row.against):
            side = 1 if row.design == "best" else -1
            beaten += min(side * metric.loss(end) for end in row.ci) > 0
    rows = (results.comparison(own.name, "in use", name) for own in results.designs)
    values = (f"{row.design} {wording.quantity(row.realized, metric.unit)}" for row in rows)
    return Measurement(
        f"{title}: rivals ahead of best", beaten, "", "at most", 0, ", ".join(values)
    )


def _large_floor() -> sp.Results:
    stress = {"name": "in use", "noise": "uwb", "simulation": {"anchors": 6, "tolerance": 0.5}}
    designs = [
        {"name": "best", "method": "best", "stress": "in use", "time_limit": 120},
        {"name": "even", "method": "even"},
    ]
    return sp.simulate(cases.warehouse(), designs, stress, replications=20, workers=1)


def large_floor() -> Iterator[Measurement]:
    results, seconds, gigabytes = in_own_process(_large_floor)
    title = "3,000 sites, 5,000 points, 500 anchors"
    best, even = (
        results.comparison(n, "in use", "within_tolerance").realized for n in ("best", "even")
    )
    detail = f"{best:.1%} against {even:.1%} within 0.5 m"
    yield Measurement(
        f"{title}: lead over even", 100 * (best - even), "points", "at least", 0.1, detail
    )
    yield Measurement(f"{title}: whole run on one core", seconds, "s", "at most", 300)
    yield Measurement(f"{title}: peak memory", gigabytes, "GB", "at most", 2)


def measure() -> Iterator[Measurement]:
    trips = "travel_time_rmse"
    if is_at_hand():
        floor = cases.WESTPORT, cases.IN_USE, "within_tolerance"
        yield from against_rivals("Westport", *floor, **cases.WALKING | {"replications": 60})
        yield from against_rivals("I-24, cable cuts", cases.I24, _CABLE, trips, replications=400)
    yield from against_rivals(
        "Generated road", cases.GENERATED_ROAD, _NOISY, trips, replications=150
    )
    room = {"kind": "detection", "case": "large-room", "count": 12, "p_fail": 0.1}
    yield from against_rivals(
        "Large room", room, _ROAMING, "detection_probability", replications=300
    )
    yield from large_floor()
