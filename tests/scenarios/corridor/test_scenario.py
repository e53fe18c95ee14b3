import numpy as np
import pytest

import sensorproof as sp
from sensorproof.core.errors import Notes
from sensorproof.formats.speeds.field import Period
from sensorproof.scenarios.corridor.roadway import Roadway
from sensorproof.scenarios.corridor.settings import CorridorSettings
from tests.corridors import (
    by_enumeration,
    link_table,
    long_table,
    paper_errors,
    queue_corridor,
    queue_speeds,
    steep_corridor,
)

SI = {"position_unit": "m", "speed_unit": "m/s"}


@pytest.mark.parametrize(
    ("sensors", "p_fail", "error"),
    [(["1", "4"], 0, 0), (["1", "3", "4"], 0, 2089.79), (["1", "3", "4"], 0.01, 2050.66)],
)
def test_the_papers_example(sensors, p_fail, error):
    corridor = sp.build_scenario("corridor", link_errors=link_table(paper_errors()), p_fail=p_fail)
    assert corridor.objective(corridor.placement(sensors)) == pytest.approx(error, abs=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_the_formula_equals_the_sum_over_all_failure_scenarios(seed):
    random = np.random.default_rng(seed)
    corridor = steep_corridor(9, random.choice([0, 0.05, 0.5, 1], 9), seed)
    placement = tuple(np.flatnonzero(random.random(9) < seed / 9))
    assert corridor.objective(placement) == pytest.approx(by_enumeration(corridor, placement))


def test_a_vehicle_changes_speed_with_both_place_and_time():
    period = Period("1", 0, 100, np.array([[10.0, 20.0], [5.0, 40.0], [5.0, 40.0]]))
    roadway = Roadway(np.array([600.0]), (period,), ("1",), (), 30, 100, "m/s")
    route = roadway.route(np.array([0, 700, 1000.0]))
    times, speeds = route.drive(period, np.array([0, 70, 200.0]))
    # The second does 300 m at 10 m/s, 300 m at 5 and the rest at 40. The third never arrives.
    assert times == pytest.approx(np.array([[0, 65, 80], [70, 162.5, 170]]))
    assert speeds == pytest.approx(np.array([[10, 20, 20], [10, 40, 40]]))


def test_link_errors_of_steady_traffic_are_the_closed_form():
    speeds = long_table([0, 1000, 2000], range(0, 1800, 300), lambda x, t: 10 if x == 1000 else 20)
    corridor = sp.build_scenario("corridor", speeds=speeds, free_flow_speed=25, **SI)
    assert corridor.link_errors[1, 2] == pytest.approx((1000 / 15 - 75) ** 2)
    assert corridor.link_errors[1, 3] == pytest.approx((2000 / 20 - 150) ** 2)
    assert corridor.link_errors[0, 4] == pytest.approx((2000 / 25 - 150) ** 2)


def test_a_mirrored_road_driven_the_other_way_is_the_same():
    mirrored = long_table(
        range(0, 4001, 500), range(0, 3600, 60), lambda x, t: queue_speeds(4000 - x, t)
    )
    backwards = queue_corridor(speeds=mirrored, direction="decreasing")
    assert backwards.sites.ids[0] == "4000"
    assert backwards.link_errors == pytest.approx(queue_corridor().link_errors)
    assert queue_corridor(speeds=mirrored).link_errors != pytest.approx(backwards.link_errors)


def two_days():
    times = [f"2026-03-0{day} 08:{minute:02}" for day in (2, 3) for minute in range(0, 60, 5)]
    return long_table([0, 3000, 6000], times, lambda x, t: 10 if "-02 " in t else 30)


def test_nobody_drives_through_the_night():
    corridor = sp.build_scenario("corridor", speeds=two_days(), free_flow_speed=30, **SI)
    assert corridor.link_errors[1:4, 1:4] == pytest.approx(0)


def test_held_out_days_leave_no_trace_in_the_link_errors():
    keys = {"speeds": two_days(), "free_flow_speed": 30, **SI}
    corridor = sp.build_scenario("corridor", evaluation_days=["2026-03-03"], **keys)
    assert corridor.link_errors[0, -1] == pytest.approx((200 - 600) ** 2)
    results = sp.simulate(corridor, [{"name": "none", "sensors": []}], replications=10)
    held_out = results.comparison("none", "held-out days")
    assert (held_out.realized, held_out.verdict) == (pytest.approx(0, abs=1e-9), "better")


def test_failure_probability_by_site_by_device_and_by_distance():
    sites = {"id": ["a", "b", "c"], "position": [0, 1000, 4000], "p_fail": [0.5, None, None]}
    corridor = queue_corridor(sites=sites, p_fail={"hub": 0, "far": 0.2}, p_fail_device=0.1)
    assert 1 - corridor.sites.p_fail == pytest.approx(0.9 * np.array([0.5, 0.95, 0.8]))


def test_the_order_of_a_link_tables_rows_does_not_matter():
    table = link_table(paper_errors())
    backwards = {column: values[::-1] for column, values in table.items()}
    corridor = sp.build_scenario("corridor", link_errors=backwards)
    assert corridor.sites.ids == ("1", "2", "3", "4")
    assert corridor.link_errors == pytest.approx(paper_errors())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sites": {"id": ["a"], "position": [9000]}}, "site a lies outside"),
        ({"sites": {"id": ["a"]}}, "site 'a' has no position"),
        ({"start": 3000, "end": 100}, "cannot drive from 3000 to 100"),
        ({"evaluation_days": ["2030-01-01"]}, "no speeds for day 2030-01-01"),
        ({"end": 1e13}, "too long for a corridor"),
        ({"interval": "300 y"}, "interval.*86400"),
        ({"free_flow_speed": 105}, "105 m/s is too fast"),
        ({"sites": {"id": ["a"], "milepost": [1]}}, "'milepost' is in mi"),
        ({"traffic": {}}, "speeds and traffic exclude each other"),
        ({"required_sites": ["500"], "forbidden_sites": [500]}, "both required and forbidden"),
        ({"required_sites": ["501"]}, "there is no site '501'"),
    ],
)
def test_bad_keys_are_explained(keys, message):
    with pytest.raises(sp.InputError, match=message):
        queue_corridor(**keys)


def test_a_missing_link_is_named():
    table = {column: values[:-1] for column, values in link_table(paper_errors()).items()}
    with pytest.raises(sp.InputError, match="no error is given for 4 to end"):
        sp.build_scenario("corridor", link_errors=table)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"link_errors": link_table(paper_errors()), "site_count": 9}, "errors: `site_count`"),
        ({"traffic": {"days": 1, "length": 500}, "cell_length": 50}, "traffic: `cell_length`"),
        ({"speeds": two_days(), "route": "a b"}, "long table: `route`"),
        ({"speeds": two_days(), "stations": {"id": ["a"], "position": [0]}}, "`stations` is not"),
        ({"speeds": two_days(), "free_flow_speed": 18}, "18 m/s, but the traffic reaches 30"),
    ],
)
def test_keys_that_do_nothing_or_do_not_fit_are_pointed_out(keys, warning):
    CorridorSettings(**keys, **SI).build(notes := Notes())
    assert [warning in text for text in notes.warnings] == [True]
