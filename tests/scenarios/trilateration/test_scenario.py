import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from sensorproof.core.errors import InputError
from sensorproof.scenarios.field import Floor, Points
from sensorproof.scenarios.sites import Sites
from sensorproof.scenarios.trilateration import Accuracy, InverseSquare, LogRange, Trilateration
from tests.scenarios.trilateration.instances import accuracy_over_failure_states, random_scenario


def on_a_line(xs, p_fail, **fields):
    """Sites s0, s1, ... along the x axis, and one point at the origin."""
    ids = tuple(f"s{row}" for row in range(len(xs)))
    where = np.column_stack([xs, np.zeros(len(xs))])
    sites = Sites(ids, where, np.ones(len(xs)), np.broadcast_to(p_fail, len(xs)).astype(float))
    return Trilateration(sites=sites, points=Points.at([0, 0]), **fields)


def test_scores_by_hand():
    assert Accuracy(InverseSquare(epsilon=1))([0, 2, np.inf]) == pytest.approx([1, 0.2, 0])
    assert Accuracy(LogRange())([3, 39, 60, np.inf]) == pytest.approx([22, 0, 0, 0])


def test_a_negative_measured_distance_scores_as_none_at_all():
    assert Accuracy(LogRange())(-5.0) == Accuracy(LogRange())(0.0)


@pytest.mark.parametrize("seed", range(16))
def test_expected_accuracy_is_the_mean_over_all_failure_states(seed):
    scenario = random_scenario(seed)
    for placement in ((), (3,), (0, 5), (0, 1, 2, 4, 6, 7)):
        accuracy = accuracy_over_failure_states(scenario, placement)
        assert scenario.expected(placement) == {"accuracy": pytest.approx(accuracy)}
        assert scenario.objective(placement) == pytest.approx(
            scenario.cost(placement) - scenario.accuracy_value * accuracy
        )


def test_a_long_line_of_frail_sensors_follows_the_geometric_series():
    xs = np.random.default_rng(0).permutation(300)
    scenario = on_a_line(xs, 0.97, sensors_used=1)
    truth = sum(0.03 * 0.97**x / (x**2 + 1) for x in range(300))
    assert scenario.expected(tuple(range(300)))["accuracy"] == pytest.approx(truth, rel=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_accuracy_is_monotone_and_submodular(seed):
    scenario = random_scenario(seed)

    def gain(placement):
        return scenario.point_accuracy((*placement, 7)) - scenario.point_accuracy(placement)

    assert (gain((0, 1)) >= gain((0, 1, 2, 3, 4)) - 1e-12).all()
    assert (gain((0, 1, 2, 3, 4)) >= -1e-12).all()


def test_the_combination_in_the_papers_figure_4():
    scenario = on_a_line([1, 2, 3, 4], [0.15, 0.2, 0.25, 0.25])
    found = {found.sites: found for found in scenario.combinations((0, 1, 2, 3), "p1")}
    assert found["s1", "s2", "s3"].probability == pytest.approx(0.0675)
    assert found["s1", "s2", "s3"].level == 4
    assert found[()].level == 7


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("placement", [(), (2,), (0, 1, 3, 4, 6, 7)])
def test_combinations_and_backup_levels_both_give_the_expected_score(seed, placement):
    scenario = random_scenario(seed)
    expected = scenario.point_accuracy(placement)[1]
    options = list(scenario.combinations(placement, "p2"))
    backups = scenario.backup_levels(placement, scenario.points.coordinates[1])
    assert sum(option.probability for option in options) == pytest.approx(1)
    assert sum(option.probability * option.score for option in options) == pytest.approx(expected)
    assert sum(backup.probability * backup.score for backup in backups) == pytest.approx(expected)
    assert [backup.level for backup in backups] == list(range(1, len(placement) + 1))
    assert sorted(backups, key=lambda backup: backup.distance) == list(backups)


@pytest.mark.parametrize(("point", "message"), [("p11", "Did you mean 'p1'"), ([1, 2, 3], "2-D")])
def test_an_unknown_point_is_refused(point, message):
    with pytest.raises(InputError, match=message):
        on_a_line([1], 0).backup_levels((0,), point)


@pytest.mark.parametrize(
    ("fields", "order", "distance"),
    [
        ({"wall_factor": 1.0}, ["s0", "s1"], 2),
        ({"wall_factor": 1.25}, ["s0", "s1"], 2.5),
        ({"wall_factor": 2.0}, ["s1", "s0"], 3),
        ({"wall_factor": None}, ["s1"], 3),
        ({"wall_factor": 2.0, "max_range": 3.0}, ["s1"], 3),
        ({"wall_factor": 2.0, "max_range": 2.5}, [], math.inf),
    ],
)
def test_order_score_and_range_go_by_the_distance_through_walls(fields, order, distance):
    floor = Floor.of(shapely.box(-5, -5, 5, 5), walls=[shapely.LineString([(1, -4), (1, 4)])])
    scenario = replace(on_a_line([2, -3], 0, sensors_used=1, floor=floor), **fields)
    assert [backup.site for backup in scenario.backup_levels((0, 1), "p1")] == order
    assert scenario.expected((0, 1))["accuracy"] == pytest.approx(1 / (distance**2 + 1))
    assert scenario.link_scores(np.array([2.0, 3.0]), [1, 0]).max() == 1 / (distance**2 + 1)
