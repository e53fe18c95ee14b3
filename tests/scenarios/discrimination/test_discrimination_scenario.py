import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from sensorproof.core.errors import InputError, Notes
from sensorproof.scenarios.discrimination import DiscriminationSettings, reliability
from sensorproof.scenarios.field import Floor
from sensorproof.scenarios.sites import Sensor
from tests.scenarios.discrimination.fields import build, codes_of, random_field, table, worst_error


@pytest.mark.parametrize("seed", range(6))
def test_errors_and_chances_agree_with_enumeration(seed):
    scenario = random_field(seed, sites=8, points=12, budget=99)
    placement = tuple(2 * site + (site + seed) % 2 for site in range(8))
    codes = codes_of(scenario, placement)
    assert scenario.objective(placement) == pytest.approx(worst_error(scenario, codes))

    located, heard = np.zeros(12), np.zeros(12)
    for state in itertools.product([False, True], repeat=8):
        chance = np.where(state, 1 - scenario.sites.p_fail, scenario.sites.p_fail).prod()
        left = [code.intersection(itertools.compress(scenario.sites.ids, state)) for code in codes]
        located += chance * np.array([bool(code) and left.count(code) == 1 for code in left])
        heard += chance * np.array([bool(code) for code in left])
    by_clauses = reliability.located_chances(scenario.codes(placement), scenario.sites.p_fail)
    assert by_clauses == pytest.approx(located)
    expected, demand = scenario.expected(placement), scenario.points.demand
    assert expected["located_share"] == pytest.approx(np.average(located, weights=demand))
    assert expected["heard_share"] == pytest.approx(np.average(heard, weights=demand))
    in_a = np.average(located[::2], weights=demand[::2])
    assert expected["located_share[A]"] == pytest.approx(in_a)


def test_an_intractable_expectation_is_left_out_and_the_nominal_kept(monkeypatch):
    monkeypatch.setattr(reliability, "_MOST_EFFORT", 100)
    scenario, placement = build(grid=[5, 5], radii=1, p_fail=0.1), tuple(range(25))
    assert "located_share" not in scenario.expected(placement)
    assert scenario.nominal(placement)["located_share"] == 1


def test_a_line_worked_by_hand():
    # The sensors at 1 and 2 give the four points the codes {a}, {a, b}, {a, b} and {b}.
    scenario = build(
        sites=table("s", [(1, 0), (2, 0)]),
        points=table("p", [(x, 0) for x in range(4)], region=["A", "B", "B", "B"]),
        radii=1,
        budget=2,
        weights={"A": 100, "B": 5},
    )
    details = scenario.details((0, 1))
    assert scenario.objective((0, 1)) == details["paper_objective"] == 5
    assert (details["quality_level"], details["quality_levels"]) == (2, 3)
    assert details["regions"]["A"]["quality"] == "completely discriminable"
    assert details["regions"]["B"]["quality"] == "discriminable"
    assert scenario.nominal((0, 1))["error_distance"] == pytest.approx(0.25)
    assert scenario.shortfalls((0,)) == ["no sensor hears point p3"]


def test_the_papers_value_of_a_complete_code_is_near_zero():
    scenario = build(grid=[3, 1], radii=1, budget=2)
    assert scenario.objective((0, 2)) == 0
    assert scenario.paper_objective((0, 2)) == pytest.approx(2 / (1 + 2 * 20_000))


def test_a_large_group_of_lookalikes_has_the_error_of_its_diameter():
    scenario = build(grid=[30, 20], radii=100, budget=1)
    assert scenario.objective((0,)) == pytest.approx(math.hypot(29, 19))


def test_walls_block_hearing():
    scenario = build(grid=[4, 2], radii=9)
    floor = Floor.of(shapely.box(-1, -1, 4, 2), walls=[shapely.LineString([(1.5, -1), (1.5, 2)])])
    heard = replace(scenario, floor=floor).codes((0,)).toarray().ravel()
    assert heard.tolist() == [1, 1, 0, 0] * 2


def test_radii_are_in_the_users_unit():
    scenario = build(grid={"shape": [3, 1], "spacing": 7}, unit="ft", radii=[14, 7])
    assert scenario.codes(scenario.placement([Sensor("s1", radius=7)])).sum() == 2
    assert scenario.sensors((1,)) == (Sensor("s1", radius=14),)


def test_ranks_give_weights_that_satisfy_proposition_1():
    scenario = build(case="10x15-regions", ranks={"B": 1, "A": 4, "C": 4}, budget=9)
    weight = {name: scenario.point_weights[rows[0]] for name, rows in scenario.regions.items()}
    across = math.hypot(14, 9)
    assert weight["B"] > across * weight["A"] == across * weight["C"] > across**2 * weight["F"]


def test_the_corner_case_needs_a_radius_above_four_as_in_the_paper():
    for radius, covered in ((4, False), (5, True)):
        scenario = build(case="10x15-corner", radii=radius)
        assert len(scenario.sites) == 150 - 35
        assert scenario.hearing.sum(axis=1).all() == covered


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"grid": [3, 3]}, "no radius"),
        ({"case": "10x15-regions", "weights": {"a": 2}}, "no point is in region 'a'"),
        ({"case": "13x13", "ranks": {"A": 1}}, "region column"),
        ({"case": "10x15-regions", "weights": {"A": 2}, "ranks": {"A": 1}}, "both"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(InputError, match=message):
        build(**keys)


def test_priorities_without_a_budget_are_pointed_out():
    notes = Notes()
    DiscriminationSettings(case="10x15-regions", ranks={"A": 1}).build(notes)
    assert "Set scenario.budget" in notes.warnings[0]
