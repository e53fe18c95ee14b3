"""`best` and `cheapest` with 60 s on two cores, judged on replications that they never saw."""

import itertools
from collections.abc import Iterator

import sensorproof as sp
from benchmarks import search_cases as cases
from benchmarks.measurement import Measurement
from benchmarks.public_data import is_at_hand

NEED = {"metric": "within_tolerance", "at_least": 0.95, "stress": "in use"}


def _on_a_floor(scenario: cases.Keys, *designs: cases.Keys) -> sp.Results:
    tables = {"requirement": NEED}
    return sp.simulate(scenario, designs, cases.IN_USE, tables=tables, workers=2, **cases.WALKING)


def cheapest(name: str, scenario: cases.Keys, most: int) -> Iterator[Measurement]:
    results = _on_a_floor(scenario, {"name": "cheapest", "method": "cheapest"})
    [check], design = results.requirements, results.designs[0]
    detail = f"{check.value:.1%} within 1 m, {check.verdict}; {design.seconds:.0f} s"
    cost = design.cost if check.verdict == "met" else float("inf")
    yield Measurement(f"{name}: cheapest for 95%", cost, "anchors", "at most", most, detail)


def best_on_the_mall() -> Iterator[Measurement]:
    best = {"name": "best", "method": "best", "stress": "in use"}
    results = _on_a_floor(cases.MALL, best, {"name": "paper", "time_limit": 20})
    row, paper = (results.comparison(name, "in use", NEED["metric"]) for name in ("best", "paper"))
    detail = f"predicted {row.predicted:.1%}; the paper's design {paper.realized:.1%}"
    yield Measurement("Mall: best 120", 100 * row.realized, "%", "at least", 96, detail)


def best_on_the_freeway() -> Iterator[Measurement]:
    road = sp.build_scenario(**cases.I405)
    design = sp.find_design(road, "found", method="best", metric="travel_time_rmse")
    found = road.expected(road.placement(design.sensors))["travel_time_rmse"]
    sets = list(itertools.combinations(range(len(road.sites)), 8))
    least = min(road.expected_value(own, "travel_time_rmse") or 0.0 for own in sets)
    detail = f"{found:.1f} s against {least:.1f} s, the least of {len(sets):,} sets"
    excess = 100 * (found / least - 1)
    yield Measurement("I-405: RMSE above the best 8 stations'", excess, "%", "at most", 1, detail)


def measure() -> Iterator[Measurement]:
    if is_at_hand():
        yield from cheapest("Pier", cases.PIER, 32)
        yield from cheapest("Mall", cases.MALL, 116)
        yield from best_on_the_mall()
        yield from best_on_the_freeway()
