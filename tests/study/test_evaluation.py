import numpy as np
import pytest

import sensorproof as sp
from sensorproof.scenarios.corridor.scenario import Corridor
from tests.corridors import queue_corridor, steep_corridor

FIRST = {"name": "first", "sensors": ["500", "2500"]}
SECOND = {"name": "second", "sensors": ["1500", "2500", "3500"]}
STRESS = {"name": "rough", "targets": "replay", "noise": {"model": "gaussian", "sd": 2}}


def rows_of(results, design):
    return [row for row in results.comparisons if row.design == design]


def test_adding_a_design_or_reordering_sites_changes_no_number():
    sites = {"id": ["500", "1500", "2500", "3500"], "position": [500, 1500, 2500, 3500]}
    backwards = {column: values[::-1] for column, values in sites.items()}
    alone = sp.simulate(queue_corridor(sites=sites, p_fail=0.2), [FIRST], [STRESS], replications=12)
    together = sp.simulate(
        queue_corridor(sites=backwards, p_fail=0.2), [SECOND, FIRST], [STRESS], replications=12
    )
    assert rows_of(alone, "first") == rows_of(together, "first")


def test_precision_adds_replications_only_where_they_are_needed():
    corridor = steep_corridor(6, [0, 0, 0.3, 0.3, 0.3, 0])
    designs = [{"name": "safe", "sensors": ["2", "6"]}, {"name": "risky", "sensors": list("345")}]
    results = sp.simulate(corridor, designs, replications=20, precision=0.2)
    safe, risky = results.comparisons
    assert safe.replications == 20 < risky.replications
    assert risky.ci[1] - risky.ci[0] <= 2 * 0.2 * risky.realized
    capped = sp.simulate(corridor, designs, replications=20, precision=0.01, max_replications=30)
    assert "did not reach a precision" in capped.warnings[0]


def test_a_design_that_breaks_the_limits_is_scored_but_not_recommended():
    results = sp.simulate(queue_corridor(max_sensors=2), [FIRST, SECOND], replications=10)
    assert results.comparison("second").realized < results.comparison("first").realized
    assert results.recommendation.design == "first"
    assert "it has 3 sensors" in results.warnings[0]


class FarSitesDown(sp.FailureModel):
    def prepare(self, scenario, notes):
        return sp.Lasting([sp.Cause("far", 1.0, (1, 2, 3, 4))])


def test_the_recommendation_owns_up_to_a_stress_that_favours_another():
    corridor = Corridor.from_link_errors((np.arange(8) - np.arange(8)[:, None]) ** 2)
    designs = [{"name": "many", "sensors": list("2345")}, {"name": "near", "sensors": ["1"]}]
    cut = {"name": "cut", "failures": FarSitesDown()}
    clear = sp.simulate(corridor, designs, replications=10).recommendation
    assert (clear.design, clear.confidence) == ("many", "clear")
    mixed = sp.simulate(corridor, designs, [cut], replications=10).recommendation
    assert (mixed.design, mixed.confidence) == ("many", "mixed")
    assert "Under “cut”, “near” does better." in mixed.reasons


def test_a_design_keeps_its_proof_only_in_the_scenario_that_it_solved():
    design = sp.find_design(steep_corridor(5, 0.0))
    assert sp.simulate(steep_corridor(5, 0.0), design, replications=2).designs == [design]
    results = sp.simulate(steep_corridor(5, 0.4), design, replications=2)
    [carried] = results.designs
    assert (design.status, carried.status, carried.bound) == ("optimal", "given", None)
    assert carried.objective == pytest.approx(results.comparison(design.name).expected)
    assert "made for another scenario" in results._repr_html_()


def one_anchor_or_four(stresses=(), **tables):
    """One never gives a fix, and four always do."""
    sites = {"id": list("abcd"), "x": [0, 10, 0, 10], "y": [0, 0, 10, 10]}
    scenario = {"kind": "trilateration", "sites": sites, "points": {"x": [3], "y": [4]}}
    designs = [{"name": "one", "sensors": ["a"]}, {"name": "four", "sensors": list("abcd")}]
    return sp.simulate(scenario, designs, stresses, tables=tables, replications=10)


@pytest.mark.parametrize(
    ("tables", "metric"),
    [
        ({"decision": {"metric": "rms_error"}}, "rms_error"),
        ({"decision": {"metric": "mean_outage"}}, "accuracy"),
    ],
)
def test_having_nothing_to_measure_neither_wins_nor_loses_the_choice(tables, metric):
    results = one_anchor_or_four(**tables)
    assert (results.recommendation.design, results.recommendation.metric) == ("four", metric)
    assert "to measure" in results.warnings[0]


@pytest.mark.parametrize(("metric", "unseen"), [("rms_error", None), ("mean_outage", 0.0)])
def test_no_fix_misses_a_requirement_and_no_outage_meets_one(metric, unseen, tmp_path):
    results = one_anchor_or_four(requirement={"metric": metric, "at_most": 1})
    checks = {check.design: check for check in results.requirements}
    assert (checks["one"].verdict, checks["four"].verdict) == ("missed", "met")
    assert (checks["one"].probability, checks["four"].probability) == (0, 1)
    assert checks["one" if unseen is None else "four"].value == unseen
    assert results.recommendation.design == "four"
    if unseen is None:
        assert "nothing to measure" in sp.write_report(results, tmp_path).read_text("utf-8")


def test_a_metric_that_a_stress_words_otherwise_is_still_the_same_metric():
    metric = "within_tolerance"
    results = one_anchor_or_four(
        {"name": "lax", "simulation": {"tolerance": 5}},
        decision={"metric": metric},
        requirement={"metric": metric, "at_least": 0.5},
    )
    assert results.recommendation.stresses == ["as-modelled", "lax"]
    measures = {check.stress: check.measure for check in results.requirements}
    assert measures["as-modelled"] == results.metric(metric).label != measures["lax"]


def test_results_display_in_a_notebook():
    results = sp.simulate(queue_corridor(), [FIRST | {"name": "<b>"}], replications=2)
    assert "Choose “&lt;b&gt;”" in results._repr_html_()
    frame = results.to_frame().set_index("metric")
    assert frame.loc["link_error", "realized"] == pytest.approx(results.designs[0].objective)
