import numpy as np
import pytest
from pydantic import ValidationError

from sensorproof.core.errors import InputError, Notes
from tests.scenarios.trilateration.instances import build

SITES = {"id": ["a", "b", "c"], "x": [3, 0, -9], "y": [0, 19, 0]}
POINTS = {"id": ["p"], "x": [0], "y": [0], "demand": [2]}
LOG_RANGE = {"model": "log_range", "gain": 22, "range": 40, "epsilon": 1}


@pytest.mark.parametrize("unit", ["m", "ft"])
def test_scores_and_ranges_are_in_the_studys_unit(unit):
    scenario = build(sites=SITES, points=POINTS, accuracy=LOG_RANGE, unit=unit, max_range=10)
    assert scenario.expected((0, 1, 2))["accuracy"] == pytest.approx(2 * 22 * np.log10(10 * 4))


def test_accuracy_is_not_multiplied_by_its_value():
    scenario = build(sites=SITES, points=POINTS, accuracy_value=50, p_fail=0.5)
    assert scenario.expected((0,)) == {"accuracy": pytest.approx(0.1)}
    assert scenario.nominal((0,)) == {"accuracy": pytest.approx(0.2)}
    assert scenario.objective((0,)) == pytest.approx(1 - 5)


def test_heights_count():
    scenario = build(sites=SITES, points=POINTS, site_height=5, point_height=1)
    assert scenario.expected((0,))["accuracy"] == pytest.approx(2 / 26)


@pytest.mark.parametrize(("effect", "factor"), [("block", None), ("ignore", 1), (2, 2)])
def test_wall_effect(effect, factor):
    assert build(sites=SITES, points=POINTS, wall_effect=effect).wall_factor == factor


@pytest.mark.parametrize(
    "keys",
    [{"wall_effect": 0.5}, {"sensors_used": 0}, {"accuracy": {"model": "x"}}, {"case": "grid-9x9"}],
)
def test_bad_keys_give_one_message_each(keys):
    with pytest.raises(ValidationError) as caught:
        build(**keys)
    assert caught.value.error_count() == 1


def test_an_infinite_score_is_refused():
    with pytest.raises(InputError, match="positive value"):
        build(grid=[2, 2], accuracy={"model": "inverse_square", "epsilon": 0})


def test_points_out_of_reach_are_reported():
    notes = Notes()
    build(notes, sites=SITES, points=POINTS, max_range=10)
    assert any("fewer than 3 sites (p)" in warning for warning in notes.warnings)


def test_a_grid_is_laid_out_as_the_paper_describes():
    grid = build(case="grid-3x3")
    edge = 0.2 - 0.1 / np.sqrt(2)
    assert grid.sites.p_fail == pytest.approx([0.1, edge, 0.1, edge, 0.2, edge, 0.1, edge, 0.1])
    assert grid.points.coordinates.tolist() == [[0.5, 0.5], [1.5, 0.5], [0.5, 1.5], [1.5, 1.5]]
    assert {*grid.sites.cost, *grid.points.demand} == {10}


def test_the_concourse_is_a_stand_in_that_takes_the_settings_of_table_2():
    notes = Notes()
    concourse = build(notes, case="concourse", p_fail=0.5, accuracy_value=0.4)
    assert (len(concourse.sites), len(concourse.points)) == (222, 52)
    assert (set(concourse.sites.p_fail), concourse.accuracy_value) == ({0.5}, 0.4)
    assert "stand-in" in notes.facts[0]
    assert not notes.warnings
