import pytest

from sensorproof.analysis.results import AS_MODELLED
from sensorproof.study.api import build_scenario, find_design, simulate
from sensorproof.study.kinds.coverage import KIND

TYPES = [{"name": "a", "cost": 2, "range": 2}, {"name": "b", "cost": 3, "range": 4}]


def test_a_study_agrees_with_its_formulas_and_is_drawn():
    scenario = build_scenario("coverage", grid=[3, 3], required=1, types=TYPES, p_fail=0.2)
    designs = [{"name": "cheapest"}, {"name": "spare", "survive": 1}]
    results = simulate(scenario, designs, replications=300, workers=1)
    assert [(d.cost, d.details["survives"]) for d in results.designs] == [(6, 0), (9, 1)]
    promised = [c for c in results.comparisons if c.stress == AS_MODELLED and c.expected]
    assert len(promised) == 8
    for found in promised:
        assert abs(found.realized - found.expected) <= found.ci[1] - found.ci[0]
    charts = {chart.name: chart for chart in KIND.charts(results)}
    assert any(chart.title.startswith("Where coverage holds") for chart in charts.values())
    marks = charts["cost-and-coverage-as-modelled"].figure.axes[0].lines
    assert [mark.get_xdata()[0] for mark in marks] == [6, 9]


@pytest.mark.realdata
def test_an_airport_pier_is_covered_around_its_walls(real_data):
    floor = {
        "path": real_data / "sfo-pier-g/boarding_area_G.geojson",
        "point_spacing": 12,
        "site_spacing": 8,
    }
    scenario = build_scenario("coverage", floor=floor, types={"name": "a", "range": 50})
    design, pattern = find_design(scenario, time_limit=2), find_design(scenario, method="pattern")
    assert 0 < design.bound <= design.cost < pattern.cost
    results = simulate(scenario, [design], replications=2, workers=1)
    assert results.comparison(design.name).realized == 1
