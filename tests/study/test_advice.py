"""The recommendation, and requirements on errors, where the right answer is plain to see."""

import numpy as np
import pytest

import sensorproof as sp
from sensorproof.analysis.report.page import render_page
from sensorproof.analysis.summary import summarise
from sensorproof.analysis.survey_records import SurveyComparison, SurveyDetails
from sensorproof.cli import terminal
from sensorproof.scenarios.corridor.scenario import Corridor
from tests.corridors import queue_corridor
from tests.study.test_evaluation import FarSitesDown

NOISE = {"name": "noisy", "noise": {"model": "gaussian", "sd": 0.05}}
WALLS = {
    "kind": "trilateration",
    "sites": {"id": list("abcdef"), "x": [0, 5, 10, 0, 5, 10], "y": [0, 0, 0, 9, 9, 9]},
    "points": {"x": [3, 7], "y": [2, 2]},
}
IN_A_ROW = {"name": "row", "sensors": list("abc")}
TRIANGLE = {"name": "triangle", "sensors": list("ace")}


def simulate(scenario, designs, stresses=(), replications=12, **tables):
    return sp.simulate(scenario, designs, stresses, tables=tables, replications=replications)


def test_fixes_decide_and_not_the_papers_score():
    results = simulate(WALLS, [IN_A_ROW, TRIANGLE], [NOISE])
    assert results.comparison("row").realized > results.comparison("triangle").realized
    choice = results.recommendation
    assert (choice.design, choice.metric) == ("triangle", "within_tolerance")
    assert (choice.confidence, choice.gives_up, choice.cautions) == ("clear", [], [])


def test_the_error_decides_between_designs_that_are_always_within_tolerance():
    scenario = WALLS | {"sites": WALLS["sites"] | {"y": [0, 0, 0, 9, 9, 40]}}
    stress = NOISE | {"simulation": {"tolerance": 30, "anchors": "all"}}
    designs = [TRIANGLE, {"name": "all", "sensors": list("abcdef")}]
    results = simulate(scenario, designs, [stress], 40, decision={"stress": "noisy"})
    choice = results.recommendation
    assert choice.design == "all"
    assert "“triangle” costs 3 less, and is worse in 95th-percentile" in choice.gives_up[-1]
    assert "within 30 m: 100%" in summarise(results).outcomes[0]


def test_a_poor_choice_says_so_and_names_best():
    cautions = " ".join(simulate(WALLS, [IN_A_ROW]).recommendation.cautions)
    assert "poor in itself" in cautions
    assert 'method = "best"' in cautions


def test_demand_that_is_never_served_is_weighed():
    points = {"x": [3, 7, 200], "y": [2, 2, 2], "demand": [2, 2, 1]}
    results = simulate(WALLS | {"points": points, "max_range": 30}, [TRIANGLE])
    assert "20% of the demand is never served" in " ".join(results.recommendation.cautions)


def test_what_is_given_up_under_a_stress_that_does_not_decide_is_told(tmp_path, capsys):
    corridor = Corridor.from_link_errors((np.arange(8) - np.arange(8)[:, None]) ** 2)
    designs = [{"name": "many", "sensors": list("2345")}, {"name": "near", "sensors": ["1"]}]
    cut = {"name": "cut", "failures": FarSitesDown()}
    results = simulate(corridor, designs, [cut], decision={"stress": "as-modelled"})
    # With every detector cut off the one link has 7², and with the first left 1² + 6².
    told = "Under “cut”, link error: 49.0 s², against 37.0 s² with “near” (32% worse)"
    assert results.recommendation.gives_up[0].startswith(told)
    terminal.show_results(results, tmp_path)
    assert told in capsys.readouterr().out
    assert told in results._repr_html_()
    assert "“as-modelled” is an assumption" in results._repr_html_()


def test_a_corridor_is_chosen_by_travel_time_beside_the_length_of_the_trip():
    results = simulate(queue_corridor(), [{"name": "one", "sensors": ["500"]}], replications=2)
    assert results.recommendation.metric == "travel_time_rmse"
    assert results.comparison("one").metric == "link_error"
    assert "trip time" in summarise(results).outcomes[0]


@pytest.mark.slow
def test_a_choice_is_clear_only_where_the_differences_are():
    errors = (np.arange(6) - np.arange(6)[:, None]) ** 2
    corridor = Corridor.from_link_errors(errors, p_fail=0.3)
    designs = [{"name": "spread", "sensors": list("23")}, {"name": "end", "sensors": list("12")}]
    seen = set()
    for replications in (10, 20, 30, 50, 80, 400):
        results = simulate(corridor, designs, replications=replications)
        [difference] = results.differences
        seen.add((results.recommendation.confidence, difference.verdict))
    assert seen == {("close", "inconclusive"), ("clear", "better")}


TWO_ANCHORS = {
    "kind": "trilateration",
    "sites": {"id": list("abcd"), "x": [0, 2, 0, 2], "y": [0, 0, 2, 2]},
    "points": {"x": [1], "y": [0.1]},
}


@pytest.mark.parametrize(
    "keys",
    [
        {"metric": "p95_error"},
        {"metric": "median_error"},
        {"metric": "p95_error", "everywhere": True},
        {"metric": "p95_error", "probability": 0.5},
        {"metric": "worst_error"},
        {"metric": "rms_error"},
    ],
)
def test_attempts_without_a_position_meet_no_limit_on_error(keys):
    designs = [{"name": "one", "sensors": ["a"]}, {"name": "four", "sensors": list("abcd")}]
    results = simulate(TWO_ANCHORS, designs, requirement=keys | {"at_most": 50})
    assert [check.verdict for check in results.requirements] == ["missed", "met"]
    assert {row.metric for row in results.comparisons} <= {m.name for m in results.metrics}


@pytest.mark.parametrize(
    ("metric", "lost", "verdict"),
    [
        ("p95_error", 4, "met"),
        ("p95_error", 6, "missed"),
        ("median_error", 45, "met"),
        ("median_error", 55, "missed"),
        ("rms_error", 4, "met"),
        ("rms_error", 6, "missed"),
    ],
)
def test_a_limit_on_error_allows_only_its_own_share_without_a_position(metric, lost, verdict):
    points = {"x": [3, 200], "y": [2, 2], "demand": [100 - lost, lost]}
    requirement = {"metric": metric, "at_most": 1000}
    results = simulate(
        WALLS | {"points": points, "max_range": 30}, [TRIANGLE], requirement=requirement
    )
    [check] = results.requirements
    assert (check.verdict, bool(check.note)) == (verdict, verdict == "missed")


def test_fixes_within_tolerance_can_be_required_everywhere():
    scenario = WALLS | {"points": {"x": [3, 200], "y": [2, 2], "demand": [99, 1]}, "max_range": 30}
    overall = {"metric": "within_tolerance", "at_least": 0.5}
    results = simulate(scenario, [TRIANGLE], requirement=[overall, overall | {"everywhere": True}])
    assert [check.verdict for check in results.requirements] == ["met", "missed"]


def test_worst_failures_judges_each_requirement_by_its_own_worst_set():
    points = {"x": [3, 30], "y": [2, 2], "demand": [9, 1]}
    sites = {"id": list("abcdefg"), "x": [0, 5, 0, 5, 28, 33, 30], "y": [0, 0, 5, 5, 0, 0, 6]}
    results = simulate(
        WALLS | {"sites": sites, "points": points, "max_range": 10},
        [{"name": "all", "sensors": list("abcdefg")}],
        requirement={"metric": "fix_share", "at_least": 0.5, "everywhere": True},
        question={"ask": "worst-failures", "k": 1, "metric": "accuracy"},
    )
    [answer] = results.answers
    assert answer.rows[1].sensors[0].site in "abcd"
    assert [row.requirements[0].verdict for row in answer.rows] == ["met", "missed"]
    assert "is met with all working, and missed with 1 lost." in answer.findings[2]


@pytest.mark.slow
def test_a_sweep_keeps_unsure_apart_from_missed():
    # Three anchors all work with a chance of (1 - p)³, which is one half at p = 0.206.
    def sweep(*values):
        return simulate(
            WALLS,
            [TRIANGLE],
            replications=60,
            requirement={"metric": "fix_share", "at_least": 0.5},
            question={"ask": "sweep", "parameter": "scenario.p_fail", "values": values},
        ).answers[0]

    [point] = sweep(0.01, 0.206, 0.6).breaks
    assert (point.between, point.unsure) == ((0.01, 0.6), [0.206])
    assert sweep(0.01, 0.206).findings[0].endswith("at 0.01. It is unsure at 0.206.")


def test_a_range_that_the_simulated_sensor_lacks_draws_a_warning_with_the_decay_that_has_it():
    scenario = {"kind": "detection", "sites": {"id": ["a"], "x": [0], "y": [0]}}
    scenario |= {"points": {"x": [20], "y": [0]}}
    design = {"name": "cover", "method": "max-coverage", "range": 20}
    [warning] = simulate(scenario, [design]).warnings
    assert warning.endswith(f"scenario.decay = {np.log(2) / 20:.3g}.")
    assert not simulate(scenario | {"decay": 0.0347}, [design]).warnings


def test_a_swept_tolerance_is_one_requirement_however_it_is_worded():
    [answer] = simulate(
        WALLS,
        [TRIANGLE],
        [NOISE],
        requirement={"metric": "within_tolerance", "at_least": 0.5},
        question={
            "ask": "sweep",
            "parameter": "simulation.tolerance",
            "stress": "noisy",
            "values": [1, 0.001],
        },
    ).answers
    assert [point.between for point in answer.breaks] == [(1, 0.001)]


def test_an_estimate_and_a_survey_are_shown_as_what_they_are(tmp_path, capsys):
    results = simulate(WALLS, [TRIANGLE], [NOISE])
    rows = [row.model_copy(update={"predicted": 0.123}) for row in results.comparisons]
    results = results.model_copy(update={"comparisons": rows})
    terminal.show_results(results, tmp_path)
    assert "(estimate 0.123 m)" in capsys.readouterr().out
    assert "estimate: 12.3%" in render_page(results, [])

    about = {"survey": 1, "design": "triangle", "stress": "noisy"}
    values = {"measured": 2, "measured_ci": (1, 3), "simulated": 0.1, "simulated_ci": (0, 0.2)}
    row = SurveyComparison(**about, **values, metric="e", label="error", unit="m", verdict="worse")
    for fitted, words in ((False, "has been checked"), (True, "no independent check")):
        details = SurveyDetails(**about, findings=[], fitted_on_same_data=fitted)
        surveyed = results.model_copy(update={"surveys": [row], "survey_details": [details]})
        checked, assumed = summarise(surveyed).lists["What it rests on"]
        assert words in checked
        assert "worse than simulated" in checked
        assert assumed.startswith("“as-modelled” is an assumption")
