import itertools
from dataclasses import replace

import numpy as np
import pytest

import sensorproof as sp
from sensorproof.analysis.feedback import feedback_records
from sensorproof.analysis.figures.feedback import feedback_charts
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.corridor.scenario import Corridor
from sensorproof.sim.experiment import Experiment
from sensorproof.study.feedback.moves import Moves
from tests.corridors import steep_corridor


def tune(scenario, sensors, stresses=(), seed=0, **keys):
    feedback = {"name": "tuned", "method": "feedback", "start": "start", "rounds": 5, **keys}
    designs = [{"name": "start", "sensors": sensors}, feedback]
    return sp.simulate(scenario, designs, stresses, replications=20, seed=seed).design("tuned")


def sites_of(design):
    return [sensor.site for sensor in design.sensors]


def test_it_finds_the_optimum_of_enumeration_within_the_constraints():
    corridor = replace(
        steep_corridor(8, 0.0), constraints=Constraints(required=(0,), forbidden=(4,))
    )
    allowed = [p for p in itertools.combinations(range(8), 3) if not corridor.violations(p)]
    tuned = tune(corridor, ["1", "2", "3"])
    assert corridor.placement(tuned.sensors) == min(allowed, key=corridor.objective)
    assert (tuned.status, tuned.cost, tuned.bound) == ("feasible", 3, None)
    assert tuned.details["feedback"]["improved"]


def test_what_moved_is_drawn_in_a_study_without_the_start():
    corridor = steep_corridor(5, 0.0)
    results = sp.simulate(corridor, tune(corridor, ["1"]), replications=2)
    *_, moves = feedback_charts(results, *feedback_records(results)[0])
    marks = {line.get_label(): list(line.get_xdata()) for line in moves.figure.axes[0].lines}
    assert marks["removed"] == results.scenario.site_coordinates[0]
    assert (len(marks["added"]), marks["stayed"]) == (1, [])


def interchangeable_sites(p_fail):
    """The error is 100 if no sensor works, else 0."""
    errors = np.zeros((len(p_fail) + 2,) * 2)
    errors[0, -1] = 100
    return Corridor.from_link_errors(errors, p_fail=p_fail)


@pytest.mark.parametrize("seed", range(4))
def test_where_no_gain_exists_none_is_claimed(seed):
    tuned = tune(interchangeable_sites([0.5] * 6), ["1"], seed=seed)
    assert sites_of(tuned) == ["1"]
    assert not tuned.details["feedback"]["improved"]
    assert "no significant gain" in tuned.notes[0]


def test_against_cable_cuts_it_uses_both_sides_of_the_hub():
    stress = {"name": "cuts", "failures": {"model": "cable", "hub": 2.5}}
    tuned = tune(interchangeable_sites([0.4] * 4), ["1", "2"], [stress], stress="cuts")
    assert sorted(site > "2" for site in sites_of(tuned)) == [False, True]
    record = tuned.details["feedback"]
    assert (record["before"], record["after"]) == pytest.approx((40, 16), abs=5)


@pytest.mark.parametrize(("statistic", "site"), [("mean", "1"), ("cvar", "2"), ("quantile", "2")])
def test_the_statistic_decides_between_a_gamble_and_a_steady_design(statistic, site):
    errors = np.full((5, 5), 0.0)
    errors[0, 1:] = [0, 50, 80, 100]  # site 1 is perfect but often down; site 2 always gives 50
    corridor = Corridor.from_link_errors(errors, p_fail=[0.25, 0, 0])
    assert sites_of(tune(corridor, ["3"], statistic=statistic, rounds=4)) == [site]


def test_the_search_never_sees_the_streams_that_judge_it(monkeypatch):
    scopes, worlds = [], Experiment.worlds

    def watched(self, replications, scope="evaluation"):
        scopes.append(scope)
        return worlds(self, replications, scope)

    monkeypatch.setattr(Experiment, "worlds", watched)
    tune(steep_corridor(5, 0.0), ["1"])
    phases = [scope for scope, _ in itertools.groupby(scopes)]
    assert phases == ["feedback search", "feedback verdict", "evaluation"]


def test_moves_change_types_and_keep_cost_and_coverage():
    types = [{"name": "small", "cost": 1, "range": 2}, {"name": "large", "cost": 2, "range": 4}]
    scenario = sp.build_scenario("coverage", grid={"shape": [3, 3]}, types=types, required=0.5)
    start = scenario.placement(sp.Sensor(site, "large") for site in scenario.sites.ids[::4])
    moves = Moves(scenario, start, True, np.random.default_rng(0))
    drawn = (draw.neighbour for draw in moves.draws(start, sp.Search(600, None)))
    neighbours = list(itertools.islice(filter(None, drawn), 100))
    assert len(set(neighbours)) == 100
    assert all(scenario.cost(n) <= 6 and not scenario.shortfalls(n) for n in neighbours)
    assert {len(n) for n in neighbours} >= {3, 4}


def test_a_cover_with_no_slack_moves_as_a_whole():
    # Both points are covered from the two ends, or from the two middle sites together.
    sites = {"id": list("abcd"), "x": [0, 5, 5, 10], "y": [0] * 4, "p_fail": [0.6, 0, 0, 0.6]}
    points, types = {"x": [0, 10], "y": [0, 0]}, [{"name": "only", "range": 10}]
    scenario = sp.build_scenario("coverage", sites=sites, points=points, types=types)
    assert sites_of(tune(scenario, ["a", "d"])) == ["b", "c"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"start": "tuned"}, "not made before"),
        ({"stress": "roaming"}, "there is no stress 'roaming'"),
        ({"metric": "linkerror"}, "Did you mean 'link_error'"),
        ({"statistic": "worst"}, "not measured place by place"),
    ],
)
def test_bad_keys_are_explained(keys, message):
    with pytest.raises(sp.InputError, match=message):
        tune(steep_corridor(4, 0.1), ["1"], **keys)
