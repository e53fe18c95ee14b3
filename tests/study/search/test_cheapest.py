import itertools
from dataclasses import replace

import numpy as np
import pytest

import sensorproof as sp
from sensorproof.analysis.search_records import search_record
from sensorproof.study.search.explorer import Explorer
from tests.study.search.small_cases import METRICS, every_design, placement_of, run, small

CHEAPEST = {"method": "cheapest"}


def least_cost(scenario, meets):
    return min(scenario.cost(own) for own in every_design(scenario) if meets(own))


def verdicts(results):
    return {check.verdict for check in results.requirements}


@pytest.mark.parametrize("listing", [True, pytest.param(False, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["coverage", "discrimination", "corridor", "trilateration"])
def test_where_nothing_is_left_to_chance_it_costs_what_enumeration_says(kind, listing, monkeypatch):
    monkeypatch.setattr(Explorer, "can_enumerate", lambda *_: listing)
    scenario, metric = small(kind, 1, sites=6, p_fail=0, forbidden=(0,)), METRICS[kind]
    side = -1 if kind == "corridor" else 1
    values = {own: side * scenario.expected(own)[metric] for own in every_design(scenario)}
    limit = 0.1 * min(values.values()) + 0.9 * max(values.values())
    requirement = {"metric": metric, "at_least" if side > 0 else "at_most": side * limit}
    results = run(scenario, CHEAPEST, requirement=requirement, replications=4)
    design = results.design("found")
    assert design.cost == least_cost(scenario, lambda own: values[own] >= limit)
    assert verdicts(results) == {"met"}
    assert design.bound is None or design.bound <= design.cost
    if listing and kind != "trilateration":
        assert design.status == "optimal"


@pytest.mark.slow
@pytest.mark.parametrize("everywhere", [False, True])
def test_with_failures_the_bound_is_enumerations_and_the_margin_holds(everywhere):
    scenario, metric = (
        small("detection", 2, sites=9),
        "worst_point" if everywhere else METRICS["detection"],
    )
    limit = 0.8 * scenario.expected(tuple(range(9)))[metric]
    requirement = {"metric": METRICS["detection"], "at_least": limit, "everywhere": everywhere}
    results = run(scenario, CHEAPEST, requirement=requirement, replications=150)
    design = results.design("found")
    assert design.bound == least_cost(scenario, lambda own: scenario.expected(own)[metric] >= limit)
    assert design.bound <= design.cost <= design.bound + 2
    assert verdicts(results) == {"met"}


@pytest.mark.parametrize("survive", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_it_survives_the_worst_losses(survive):
    scenario = small("coverage", 3, sites=6, p_fail=0)
    share = {own: scenario.expected(own)["covered_share"] for own in every_design(scenario)}

    def survives(own):
        kept = itertools.combinations(own, max(len(own) - survive, 0))
        return all(share[left] >= 0.8 for left in kept)

    requirement = {"metric": "covered_share", "at_least": 0.8}
    results = run(
        scenario, CHEAPEST | {"survive": survive}, requirement=requirement, replications=4
    )
    assert survives(placement_of(scenario, results))
    assert results.design("found").cost == least_cost(scenario, survives)
    [curve] = results.cost_curves
    assert curve.chosen.verdict == "met"
    assert curve.points[0].verdict == "missed"


def test_a_probability_asks_for_more_than_the_mean_does():
    scenario = small("coverage", 0, sites=6)
    scenario = replace(scenario, sites=replace(scenario.sites, p_fail=np.full(6, 0.15)))
    requirement = {"metric": "covered_share", "at_least": 0.7}
    on_average = run(scenario, CHEAPEST, requirement=requirement, replications=300)
    mostly = run(
        scenario, CHEAPEST, requirement=requirement | {"probability": 0.95}, replications=300
    )
    assert verdicts(on_average) == verdicts(mostly) == {"met"}
    assert mostly.design("found").cost > on_average.design("found").cost


@pytest.mark.slow
def test_positioning_gets_an_error_in_metres_and_a_curve_of_cost():
    stress = {"name": "in use", "targets": "waypoint", "noise": {"model": "gaussian", "sd": 0.1}}
    requirement = {"metric": "p95_error", "at_most": 0.3, "stress": "in use"}
    results = sp.simulate(
        small("trilateration", sites=16, p_fail=0.05),
        {"name": "found", "method": "cheapest", "time_limit": 10},
        stress,
        tables={"requirement": requirement},
        replications=60,
        duration=20,
        sample_interval=1,
    )
    assert verdicts(results) == {"met"}
    median = results.comparison("found", "in use", "median_error")
    assert median.predicted == pytest.approx(median.realized, rel=0.1)
    [curve] = results.cost_curves
    assert curve.chosen.value == results.requirements[0].value
    assert curve.points[0].cost < curve.chosen.cost < curve.points[-1].cost
    assert curve.points[0].verdict != "met"


def test_out_of_reach_it_gives_the_nearest_design_the_places_and_a_remedy():
    sites = {"id": list("abc"), "x": [0, 10, 20], "y": [0] * 3}
    points, types = (
        {"x": [0, 10, 20], "y": [0] * 3, "demand": [3, 2, 1]},
        [{"name": "a", "range": 2}],
    )
    scenario = sp.build_scenario("coverage", sites=sites, points=points, types=types, max_sensors=2)
    requirement = {"metric": "covered_share", "at_least": 0.9}
    results = run(scenario, CHEAPEST, requirement=requirement, replications=4)
    record = search_record(results.design("found"))
    assert (placement_of(scenario, results), verdicts(results)) == ((0, 1), {"missed"})
    assert record.shortfalls[0].places == [[20, 0]]
    assert "max_sensors: about 3 sensors" in record.remedies[0]

    barred = replace(scenario, constraints=replace(scenario.constraints, forbidden=(2,)))
    design = run(barred, CHEAPEST, requirement=requirement, replications=4).design("found")
    assert "Add sites where it falls short, first near (20.00, 0) m" in design.notes[1]


def test_without_a_requirement_it_says_what_to_add():
    with pytest.raises(sp.InputError, match='metric = "covered_share" and at_least'):
        sp.find_design(small("coverage"), "found", method="cheapest")
