import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely

from benchmarks.coverage_simulator import CASE, play_plainly
from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams
from sensorproof.scenarios.coverage import paper_scenario
from sensorproof.scenarios.field import Floor, grid_layout
from sensorproof.sim.coverage import CoverageSimulator
from sensorproof.sim.history import Fault, History
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets import SamplingOptions
from sensorproof.sim.targets.models import Waypoint
from tests.scenarios.coverage.cases import random_scenario

SQUARE, DIAGONAL = paper_scenario("A", 1, 2), (0, 3)
WALLED = Floor.of(
    shapely.box(-0.5, -0.5, 3, 3), walls=[shapely.LineString([(1.3, -0.5), (1.3, 1.7)])]
)


def set_up(scenario, targets=None, **options):
    conditions = Conditions(SamplingOptions(**{"duration": 100, **options}), targets)
    simulator = CoverageSimulator(scenario, conditions, Notes())
    return simulator, simulator.world(Streams(3))


def working(placement, duration=100):
    return History.constant(np.ones(len(placement), dtype=bool), duration)


def measures(simulator, observation):
    return {metric.name: observation.measure(metric)[0] for metric in simulator.metrics}


@pytest.mark.parametrize(
    "scenario",
    [
        random_scenario(0),
        random_scenario(1),
        replace(random_scenario(2), floor=WALLED),
        replace(
            random_scenario(3, sites=8, points=8),
            points=grid_layout((2, 2, 2)).points,
            sites=replace(grid_layout((2, 2, 2)).sites, p_fail=np.full(8, 0.2)),
        ),
    ],
)
def test_all_failure_states_together_give_the_expected_values(scenario):
    simulator, world = set_up(scenario)
    placement = (1, 2, 5, 7, 9, 10)
    p_fail = scenario.sites.p_fail[scenario.site_rows(placement)]
    means, by_place = {}, 0
    for state in itertools.product([False, True], repeat=len(placement)):
        chance = np.where(state, 1 - p_fail, p_fail).prod()
        seen = simulator.observe(world, placement, History.constant(np.array(state), 100))
        by_place += chance * seen.by_place["covered"][0]
        for name, value in measures(simulator, seen).items():
            means[name] = means.get(name, 0) + chance * value
    means["worst_point"] = by_place.min()
    expected = scenario.expected(placement)
    assert 0 < expected["covered_share"] < 1
    assert {name: means[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    "history",
    [
        History(
            np.array([0, 30, 70.0]),
            100,
            np.array([[1, 1], [0, 1], [1, 1]]) > 0,
            np.ones((3, 2)) > 0,
        ),
        replace(working(DIAGONAL), faults=(Fault(0, 30, 70, high=True),)),
    ],
    ids=["unnoticed outage", "silent fault"],
)
def test_a_sensor_that_is_out_from_30_to_70_gives_nothing_then(history):
    simulator, world = set_up(SQUARE)
    found = measures(simulator, simulator.observe(world, DIAGONAL, history))
    del found["mean_coverage"]
    assert found == pytest.approx(
        {"covered_share": 0.7, "worst_point": 0.6, "unbroken_share": 0, "time_to_break": 30}
    )
    footage = simulator.film(world, DIAGONAL, history, 10)
    assert footage.times.tolist() == [0, 30, 70]
    assert footage.served.sum(axis=1).tolist() == [4, 1, 4]


@pytest.mark.parametrize(("placement", "share", "seconds"), [(DIAGONAL, 1, 100), ((), 0, 0)])
def test_the_time_to_a_break_runs_from_zero_to_the_duration(placement, share, seconds):
    simulator, world = set_up(SQUARE)
    found = measures(simulator, simulator.observe(world, placement, working(placement)))
    assert (found["unbroken_share"], found["time_to_break"]) == (share, seconds)


def test_moving_targets_meet_walls_and_the_requirement_of_the_nearest_point():
    scenario = replace(paper_scenario("B", 1, 3), floor=WALLED, required=np.linspace(0.3, 1.5, 9))
    simulator, world = set_up(scenario, Waypoint(), duration=1000, sample_interval=1)
    for placement in [(1, 10, 15), (3, 10, 17)]:
        places = np.concatenate([samples.positions for samples in world.movement.chunks()])
        sources = scenario.sites.coordinates[scenario.site_rows(placement)]
        distance = np.linalg.norm(sources[:, None] - places, axis=2)
        given = np.maximum(0, 1 - distance / scenario.ranges[list(placement), None])
        levels = (given * (WALLED.crossings(sources, places) == 0)).sum(axis=0)
        nearest = np.linalg.norm(scenario.points.coordinates[:, None] - places, axis=2).argmin(0)
        found = measures(simulator, simulator.observe(world, placement, working(placement, 1000)))
        assert found["mean_coverage"] == pytest.approx(levels.mean())
        assert found["covered_share"] == pytest.approx(
            np.mean(levels >= scenario.required[nearest])
        )
        assert 0.1 < found["covered_share"] < 0.99


def test_it_agrees_with_a_plain_simpy_model():
    ours, plain = CASE.play(40, 4.0, 200), play_plainly(40, 4.0, 200)
    for name in ("covered_share", "mean_coverage", "time_to_break"):
        first = np.array([np.divide(*seen.sums[name]) for seen in ours])
        second = np.array([run[name] for run in plain])
        error = np.sqrt((first.var() + second.var()) / 200)
        assert abs(first.mean() - second.mean()) < 3.5 * error
