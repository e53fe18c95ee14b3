"""Dead, imputed and doubled stations as sites."""

import pytest

import sensorproof as sp

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def corridor(stations, **keys):
    """`stations` gives each id's position, speed and percentage observed."""
    rows = [(t, name, *own) for t in range(0, 3600, 300) for name, own in stations.items()]
    names = ("time", "station", "position", "speed", "% observed")
    speeds = dict(zip(names, zip(*rows, strict=True), strict=True))
    return sp.build_scenario("corridor", speeds=speeds, position_unit="m", speed_unit="m/s", **keys)


IMPUTED = {"A": (0, 25, 100), "B": (900, 10, 0), "C": (1800, 25, 80)}


def test_a_design_that_leans_on_an_imputed_station_names_it():
    road = corridor(IMPUTED)
    assert "station B (0% observed)" in road.caveats(road.placement(["A", "B"]))[0]
    (caveat,) = road.caveats(road.placement(["A", "C"]))
    assert "understated" in caveat


def test_failure_probabilities_from_the_share_observed():
    assert corridor(IMPUTED, p_fail="observed").sites.p_fail.tolist() == [0, 1, 0.2]
    sites = {"id": ["B", "C", "new"], "position": [None, None, 1900], "p_fail": [0.1, None, None]}
    road = corridor(IMPUTED, p_fail="observed", sites=sites, end=2000)
    assert road.sites.p_fail.tolist() == [0.1, 0.2, 0.2]
    with pytest.raises(sp.InputError, match="Give a probability"):
        sp.build_scenario("corridor", traffic={"days": 1}, p_fail="observed")


@pytest.mark.parametrize("reading", [0, None])
def test_a_station_that_never_reports_is_down_and_never_chosen(reading):
    road = corridor({"A": (0, 10, 100), "B": (900, reading, 100), "C": (1800, 20, 100)})
    assert road.sites.p_fail.tolist() == [0, 1, 0]
    assert road.departures().speeds[2].min() >= 10
    assert road.allowed.tolist() == [0, 2]
    assert not road.violations((0, 1))
    assert "counted as down: station B" in road.caveats((0, 1))[0]


def test_a_design_may_name_either_station_at_a_position():
    road = corridor(IMPUTED | {"B2": (900, 12, 90)}, p_fail="observed")
    assert road.sites.p_fail[list(road.placement(["B2"]))] == pytest.approx(0.1)
    assert road.nominal(road.placement(["B"])) == road.nominal(road.placement(["B2"]))


def test_a_dense_field_or_a_flow_model_needs_no_caveat():
    assert not corridor({str(x): (x, 20, 100) for x in range(0, 900, 30)}).caveats((1,))
    assert not sp.build_scenario("corridor", traffic={"days": 1}, site_count=4).caveats((1,))


def test_a_design_that_is_not_recommended_names_its_dead_station_too():
    road = corridor(IMPUTED, free_flow_speed=25, max_sensors=1)
    designs = [{"name": "new", "sensors": ["A"]}, {"name": "old", "sensors": ["A", "B"]}]
    results = sp.simulate(road, designs, replications=2)
    assert any("“old”" in w and "station B (0% observed)" in w for w in results.warnings)
    assert any("understated" in caution for caution in results.recommendation.cautions)
