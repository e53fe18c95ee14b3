import itertools
from unittest import mock

import numpy as np
import pytest

import sensorproof as sp
from sensorproof.study.questions import subsets
from tests.corridors import link_table, queue_corridor, steep_corridor

SITES = ["2", "3", "5", "7", "8"]
INSTALLED = {"name": "installed", "sensors": SITES}


def ask(corridor, *questions, stresses=(), designs=(INSTALLED,), requirements=(), **simulation):
    tables = {"question": list(questions), "requirement": list(requirements)}
    return sp.simulate(
        corridor, designs, stresses, tables=tables, **{"replications": 30} | simulation
    )


def error_of(corridor, sites):
    return corridor.objective(corridor.placement(sites))


def sites_of(row):
    return {sensor.site for sensor in row.sensors}


def test_the_worst_failures_are_those_of_enumeration():
    corridor = steep_corridor(9, 0.1)
    [answer] = ask(corridor, {"ask": "worst-failures", "k": 3}).answers
    assert answer.exact
    for size, row in enumerate(answer.rows):
        errors = {
            frozenset(down): error_of(corridor.without_failures, set(SITES) - set(down))
            for down in itertools.combinations(SITES, size)
        }
        assert sites_of(row) == max(errors, key=errors.get)
        assert row.value == pytest.approx(max(errors.values()))


def test_too_many_sets_are_searched_and_said_to_be(monkeypatch):
    monkeypatch.setattr(subsets, "_MOST_EXACT", 5)
    [answer] = ask(steep_corridor(9, 0.1), {"ask": "worst-failures", "k": 2}).answers
    assert not answer.exact
    assert "Sets of size 2 come from a search" in answer.findings[1]


def test_criticality_is_the_change_in_the_formula():
    corridor = steep_corridor(9, 0.0)
    [answer] = ask(corridor, {"ask": "criticality"}).answers
    changes = {s: error_of(corridor, set(SITES) - {s}) - error_of(corridor, SITES) for s in SITES}
    assert [row.label for row in answer.rows] == sorted(changes, key=changes.get, reverse=True)
    assert {row.label: row.value for row in answer.rows} == pytest.approx(changes)


def test_the_best_additions_are_those_of_enumeration():
    corridor = steep_corridor(9, 0.2)
    [answer] = ask(corridor, {"ask": "add", "k": 2}).answers
    pairs = itertools.combinations(["1", "4", "6", "9"], 2)
    assert sites_of(answer.rows[2]) == set(
        min(pairs, key=lambda p: error_of(corridor, [*SITES, *p]))
    )


def test_a_formula_is_not_taken_as_exact_under_other_settings():
    scenario = {"kind": "discrimination", "grid": [2, 2], "radii": [1], "p_fail": 0.3}
    site = sp.build_scenario(**scenario).sites.ids[0]
    results = ask(
        scenario,
        {"ask": "add"},
        {"ask": "add", "stress": "unaware"},
        stresses=[{"name": "unaware", "simulation": {"knows_outages": False}}],
        designs=[{"name": "one", "sensors": [site]}],
        replications=2,
    )
    assert [answer.exact for answer in results.answers] == [True, False]


def test_a_search_out_of_time_still_gives_a_set_that_can_be_built():
    def loss(subset):
        return np.inf if len(subset) == 2 and 9 not in subset else 1.0

    [_, (pair, _)] = subsets.best_subsets(range(10), 2, loss, mock.Mock(exact=True), 0)
    assert 9 in pair


def test_the_first_repair_is_the_one_that_helps_most():
    corridor, broken = steep_corridor(9, 0.1), ["2", "5", "8"]
    [answer] = ask(corridor, {"ask": "repair", "design": "installed", "broken": broken}).answers
    assert sites_of(answer.rows[1]) == {
        min(broken, key=lambda s: error_of(corridor, ["3", "7", s]))
    }
    assert set().union(*map(sites_of, answer.rows)) == set(broken)


def test_attribution_blames_the_cause_and_adds_up():
    stress = {
        "name": "both",
        "failures": {"model": "independent", "p_fail": 1},
        "noise": {"model": "gaussian", "sd": 0.1},
    }
    corridor, design = queue_corridor(), {"name": "given", "sensors": ["1500", "2500"]}
    question = {"ask": "attribution", "stress": "both", "metric": "link_error"}
    [answer] = ask(corridor, question, stresses=[stress], designs=[design], replications=4).answers
    failures, noise, interplay, whole = (row.value for row in answer.rows)
    assert failures == pytest.approx(error_of(corridor, []) - error_of(corridor, ["1500", "2500"]))
    assert abs(noise) < 0.01 * abs(failures)
    assert failures + noise + interplay == pytest.approx(whole)
    assert "independent failures" in answer.findings[1]


def one_site(**keys):
    """The error is 0 while the one sensor works, and 100 while it does not."""
    table = {"from": ["start", "a", "start"], "to": ["a", "end", "end"], "error": [0, 0, 100]}
    return {"kind": "corridor", "link_errors": table, **keys}


ONLY = [{"name": "only", "sensors": ["a"]}]


@pytest.mark.parametrize("parameter", ["scenario.p_fail", "stress.failures.p_fail"])
def test_a_sweep_finds_where_a_requirement_breaks(parameter):
    sweep = {"ask": "sweep", "parameter": parameter, "values": [0, 0.2, 0.6], "replications": 300}
    limit = {"metric": "link_error", "at_most": 40}
    [answer] = ask(one_site(), sweep, designs=ONLY, requirements=[limit]).answers
    assert [point.realized for point in answer.points] == pytest.approx([0, 20, 60], abs=7)
    [broke] = answer.breaks
    assert (broke.between, broke.level) == ((0.2, 0.6), pytest.approx(0.4, abs=0.07))


def test_a_sweep_of_a_key_that_a_table_overrides_is_refused():
    scenario = one_site(sites={"id": ["a"], "position": [1], "p_fail": [0.1]})
    sweep = {"ask": "sweep", "parameter": "scenario.p_fail", "values": [0, 1]}
    with pytest.raises(sp.InputError, match="gives the same study"):
        ask(scenario, sweep, designs=ONLY)


def test_a_sweep_of_a_count_says_where_the_design_stays_the_same():
    scenario = {"kind": "corridor", "link_errors": link_table(steep_corridor(2, 0).link_errors)}
    sweep = {"ask": "sweep", "parameter": "scenario.max_sensors", "values": [0, 2, 3]}
    limit = {"metric": "link_error", "at_most": steep_corridor(2, 0).link_errors[0, -1] * 0.99}
    [answer] = ask(scenario, sweep, designs=[{"name": "best"}], requirements=[limit]).answers
    assert [(broke.between, broke.level) for broke in answer.breaks] == [((0, 2), None)]
    assert "same sensors at 2 and 3" in answer.findings[-1]


def test_a_sweep_of_the_budget_redesigns_and_gives_the_front():
    errors = steep_corridor(4, 0).link_errors
    scenario = {"kind": "corridor", "link_errors": link_table(errors)}
    sweep = {"ask": "sweep", "parameter": "scenario.budget", "values": [0.5, 1, 2]}
    designs = [{"name": "best"}, {"name": "chance", "method": "random", "count": 2}]
    [answer] = ask(scenario, sweep, designs=designs, replications=2).answers
    assert "At 0.5 there is no feasible design" in answer.findings[0]
    best = [point for point in answer.points if point.design == "best"]
    assert [point.cost for point in best] == [1, 2]
    assert best[0].realized == pytest.approx(np.min(errors[0, 1:-1] + errors[1:-1, -1]))
    for point in answer.points:
        assert point.on_front == any(point.realized == own.realized for own in best)


@pytest.mark.parametrize(
    ("keys", "verdict"),
    [
        ({"at_most": 30}, "met"),
        ({"at_most": 5}, "missed"),
        ({"at_most": 10}, "unsure"),
        ({"at_most": 30, "probability": 0.97}, "missed"),
        ({"at_most": 5, "probability": "80%"}, "met"),
    ],
)
def test_a_requirement_has_a_verdict_and_a_chance(keys, verdict):
    limit = {"metric": "link_error", **keys}
    results = ask(one_site(p_fail=0.1), designs=ONLY, requirements=[limit], replications=200)
    [check] = results.requirements
    assert check.verdict == verdict
    assert check.probability == pytest.approx(0.9, abs=0.02)


def test_the_cheapest_design_that_meets_the_requirements_is_recommended():
    corridor = steep_corridor(9, 0.0)
    designs = [{"name": str(count), "sensors": SITES[:count]} for count in (1, 3, 5)]
    limit = {"metric": "link_error", "at_most": error_of(corridor, SITES[:3]) + 1}
    assert ask(corridor, designs=designs).recommendation.design == "5"
    assert ask(corridor, designs=designs, requirements=[limit]).recommendation.design == "3"


def test_a_percentile_can_hold_overall_and_fail_at_one_place():
    anchors = {"id": list("abcd"), "x": [0, 10, 0, 10], "y": [0, 0, 10, 10]}
    points = {"id": ["inside", "far off"], "x": [5, 200], "y": [5, 5], "demand": [99, 1]}
    scenario = sp.build_scenario("trilateration", sites=anchors, points=points, sensors_used=4)
    stress = {"name": "noisy", "noise": {"model": "gaussian", "sd": 0.1}}
    limits = [
        {"metric": "p95_error", "at_most": 1, "stress": "noisy", "everywhere": everywhere}
        for everywhere in (False, True)
    ]
    design = {"name": "corners", "sensors": list("abcd")}
    results = ask(scenario, stresses=[stress], designs=[design], requirements=limits)
    assert [check.verdict for check in results.requirements] == ["met", "missed"]


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"ask": "swep"}, "Did you mean 'sweep'"),
        (
            {"ask": "sweep", "parameter": "scenario.pfail", "values": [0, 1]},
            "Did you mean 'p_fail'",
        ),
        ({"ask": "sweep", "parameter": "scenario.p_fail", "values": [0, 2]}, "p_fail = 2"),
        ({"ask": "add", "design": "onl"}, r"question\[1\].design: .* Did you mean 'only'"),
        ({"ask": "attribution", "stress": "as-modelled"}, "does not differ"),
        ({"ask": "repair", "design": "only", "broken": "b"}, "there is no site 'b'"),
    ],
)
def test_a_bad_question_is_explained(question, message):
    with pytest.raises(sp.InputError, match=message):
        ask(one_site(), question, designs=ONLY)
