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


def test_results_display_in_a_notebook():
    results = sp.simulate(queue_corridor(), [FIRST | {"name": "<b>"}], replications=2)
    assert "Choose “&lt;b&gt;”" in results._repr_html_()
    frame = results.to_frame().set_index("metric")
    assert frame.loc["link_error", "realized"] == pytest.approx(results.designs[0].objective)
