import itertools
from pathlib import Path

import numpy as np
import pytest

import sensorproof as sp
from sensorproof.scenarios.corridor.scenario import Corridor
from sensorproof.sim.experiment import Experiment
from sensorproof.study.reading.loading import build_study
from sensorproof.study.search.explorer import Explorer
from tests.study.search.small_cases import METRICS, every_design, placement_of, run, small

EXACT = ["coverage", "detection", "corridor"]


def truth(scenario, metric):
    """The best expected value, and a function that gives any placement's."""
    values = {own: scenario.expected(own)[metric] for own in every_design(scenario)}
    return (min if scenario.kind == "corridor" else max)(values.values()), values.__getitem__


@pytest.mark.parametrize("kind", EXACT)
def test_small_cases_with_an_exact_model_are_proved(kind):
    scenario = small(kind, 0, sites=6, budget=4, required=(1,), forbidden=(2,))
    best, value = truth(scenario, METRICS[kind])
    design = sp.find_design(scenario, "found", method="best")
    assert design.status == "optimal"
    assert value(scenario.placement(design.sensors)) == pytest.approx(best)
    assert (design.objective, design.bound) == pytest.approx((best, best))


@pytest.mark.parametrize("kind", EXACT)
def test_annealing_finds_the_optimum_and_the_bound_is_valid(kind, monkeypatch):
    monkeypatch.setattr(Explorer, "can_enumerate", lambda *_: False)
    scenario = small(kind, 5, sites=6, max_sensors=3, budget=4)
    best, _ = truth(scenario, METRICS[kind])
    design = sp.find_design(scenario, "found", method="best")
    assert design.objective == pytest.approx(best)
    assert (1 if design.goal.maximise else -1) * (design.bound - best) >= -1e-9


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["discrimination", "trilateration"])
def test_sampled_predictors_come_within_a_hundredth_of_enumeration(kind):
    scenario = small(kind, 1, max_sensors=4)
    best, value = truth(scenario, METRICS[kind])
    design = sp.find_design(scenario, "found", method="best", metric=METRICS[kind])
    assert value(scenario.placement(design.sensors)) >= 0.99 * best
    assert design.status == "feasible"


@pytest.mark.slow
def test_positioning_matches_the_best_of_every_simulated_design():
    scenario = small("trilateration", 2, p_fail=0, max_sensors=3, min_sensors=3)
    stress = {"name": "noisy", "noise": {"model": "gaussian", "sd": 0.2}}
    designs = [
        {"name": str(own), "sensors": scenario.sensors(own)} for own in every_design(scenario)
    ]
    designs.append({"name": "found", "method": "best", "stress": "noisy"})
    study = build_study(
        {
            "scenario": scenario,
            "design": designs,
            "stress": [stress],
            "simulation": {"tolerance": 0.4},
        },
        Path(),
    )
    found = sp.run_study(study, designs_only=True).designs
    experiment = study.stresses[1].experiment
    tallies = experiment.play(
        [scenario.placement(d.sensors) for d in found], experiment.worlds(range(5))
    )
    column = [metric.name for metric in experiment.metrics].index("within_tolerance")
    *listed, searched = (tally.values(column).mean() for tally in tallies)
    assert searched >= max(listed) - 0.01
    assert np.median(listed) < searched - 0.1


def test_against_cable_cuts_it_uses_both_sides_of_the_hub():
    errors = np.zeros((6, 6))
    errors[0, -1] = 100
    corridor = Corridor.from_link_errors(errors, p_fail=[0.3, 0.3, 0.4, 0.4])
    stress = {"name": "cuts", "failures": {"model": "cable", "hub": 2.5}}
    found = {
        name: placement_of(
            corridor, run(corridor, {"method": "best", "count": 2, "stress": name}, stress)
        )
        for name in ("as-modelled", "cuts")
    }
    assert found["as-modelled"] == (0, 1)
    assert [site > 1 for site in found["cuts"]] == [False, True]


def test_the_worst_place_can_be_the_aim():
    scenario = small("detection", 3, max_sensors=3)
    best, _ = truth(scenario, "worst_point")
    design = sp.find_design(scenario, "found", method="best", metric="worst_point")
    assert (design.objective, design.status) == (pytest.approx(best), "optimal")


def test_the_kinds_own_rule_is_kept_only_when_asked():
    scenario = small("coverage", 4, sites=6, p_fail=0.7, budget=4)
    keeping = [own for own in every_design(scenario) if not scenario.shortfalls(own)]
    best = max(scenario.expected(own)["mean_coverage"] for own in keeping)
    kept = sp.find_design(
        scenario, "a", method="best", metric="mean_coverage", keep_requirement=True
    )
    assert kept.objective == pytest.approx(best)
    assert not scenario.shortfalls(scenario.placement(kept.sensors))
    poor = small("coverage", 4, sites=6, budget=1)
    assert len(sp.find_design(poor, "a", method="best").sensors) == 1
    with pytest.raises(sp.InfeasibleError):
        sp.find_design(poor, "a", method="best", keep_requirement=True)


def test_the_budget_may_be_another_designs_cost():
    scenario = small("coverage", 0, sites=5)
    designs = [{"name": "paper"}, {"name": "found", "method": "best", "budget": "paper"}]
    results = sp.simulate(scenario, designs, replications=2)
    paper, found = (results.comparison(name) for name in ("paper", "found"))
    assert results.design("found").cost <= results.design("paper").cost
    assert found.predicted == pytest.approx(found.expected)
    assert found.expected >= paper.expected


def test_the_search_never_sees_the_streams_that_judge_it(monkeypatch):
    scopes, worlds = [], Experiment.worlds

    def watched(self, replications, scope="evaluation"):
        scopes.append(scope)
        return worlds(self, replications, scope)

    monkeypatch.setattr(Experiment, "worlds", watched)
    run(small("trilateration", max_sensors=4), {"method": "best"}, replications=4)
    assert [scope for scope, _ in itertools.groupby(scopes)] == ["metric search", "evaluation"]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["best", "cheapest", "feedback"])
def test_the_number_of_workers_changes_no_design(method):
    scenario = small("detection", sites=60, p_fail=0.1, max_sensors=6)
    keys = {"start": "start", "rounds": 2} if method == "feedback" else {}
    designs = [
        {"name": "start", "method": "random"},
        {"name": "found", "method": method, "time_limit": 600, **keys},
    ]
    tables = {"requirement": {"metric": "detection_probability", "at_least": 0.8}}
    one, two = (
        sp.simulate(scenario, designs, tables=tables, replications=50, workers=workers).design(
            "found"
        )
        for workers in (1, 2)
    )
    assert one.sensors == two.sensors


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stress": "roaming"}, "there is no stress 'roaming'"),
        ({"metric": "covered"}, "Did you mean 'covered_share'"),
        ({"budget": "paper"}, "no design 'paper' is made before this one"),
        ({"ignore_failures": True}, "meets the failures of its stresses"),
    ],
)
def test_bad_keys_are_explained(keys, message):
    with pytest.raises(sp.InputError, match=message):
        sp.find_design(small("coverage"), "found", method="best", **keys)
