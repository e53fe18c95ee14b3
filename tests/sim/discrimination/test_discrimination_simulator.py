import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely

from benchmarks.plain_simpy.discrimination import play as play_plainly
from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams
from sensorproof.scenarios.field import Floor
from sensorproof.sim.discrimination import DecodingOptions, DiscriminationSimulator, ReportErrors
from sensorproof.sim.discrimination.decoder import SEVERAL, SILENCE, Codebook, RankedPoints, Strip
from sensorproof.sim.discrimination.nearest import NearestPoints
from sensorproof.sim.history import Fault, History
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets.models import Waypoint
from tests.scenarios.discrimination.fields import build, random_field


def simulator_of(scenario, targets=None, noise=None, **options):
    conditions = Conditions(DecodingOptions(**options), targets, noise)
    return DiscriminationSimulator(scenario, conditions, Notes())


def measure(simulator, placement, history, replication=0):
    if not isinstance(history, History):
        history = History.constant(np.array(history, dtype=bool), simulator.targets.duration)
    seen = simulator.observe(simulator.world(Streams(1, replication)), placement, history)
    return {metric.name: seen.measure(metric)[0] for metric in simulator.metrics}


@pytest.mark.parametrize("seed", range(4))
def test_as_modelled_it_agrees_with_the_formula(seed):
    scenario, placement = random_field(seed, points=9), (0, 3, 4, 7, 9)
    if seed % 2:
        wall = shapely.LineString([(5, 0), (5, 7)])
        scenario = replace(scenario, floor=Floor.of(shapely.box(0, 0, 10, 10), walls=[wall]))
    simulator, p_fail = simulator_of(scenario), scenario.sites.p_fail[:5]
    states = list(itertools.product([False, True], repeat=5))
    played = [measure(simulator, placement, state) for state in states]
    chances = [np.where(state, 1 - p_fail, p_fail).prod() for state in states]
    assert scenario.nominal(placement) == pytest.approx(
        {name: value for name, value in played[-1].items() if name != "error_distance_p95"}
    )
    expected = scenario.expected(placement)
    del expected["worst_error_distance"]  # the worst of means is not the mean of the worst
    for name, value in expected.items():
        assert np.dot(chances, [seen[name] for seen in played]) == pytest.approx(value)


def test_the_decoder_finds_the_nearest_codes():
    random = np.random.default_rng(0)
    points = random.uniform(0, 30, (40, 2)) * [1, 0.2]
    codes = np.abs(points[:, :1] - random.uniform(0, 35, 12)) < 3
    reported, trusted = random.random((400, 12)) < 0.15, random.random((4, 12)) < 0.8
    ranking, spans = RankedPoints.of(points), np.arange(400) // 100
    codebook = Codebook(ranking, [Strip.of(heard) for heard in codes[ranking.points].T])
    assert (codebook.at_points(np.arange(40)) == codes).all()
    named, guesses = codebook.decode(reported, trusted, spans)
    for look, (said, read) in enumerate(zip(reported, trusted[spans], strict=True)):
        differences = ((codes ^ said) & read).sum(axis=1)
        best = np.flatnonzero(differences == differences.min())
        wanted = SILENCE if not (said & read).any() else SEVERAL if len(best) > 1 else best[0]
        assert named[look] == wanted
        assert guesses[look] == pytest.approx(points[best].mean(axis=0))


@pytest.mark.parametrize("count", [1, 7, 300])
def test_the_nearest_point_is_found_from_any_hint(count):
    random = np.random.default_rng(count)
    points, places, positions = (random.random((n, 2)) ** 3 for n in (count, 5, 500))
    found = NearestPoints(points, places).find(positions, random.integers(5, size=500))
    assert (found == np.linalg.norm(positions[:, None] - points, axis=2).argmin(axis=1)).all()


LINE = build(grid=[3, 1], radii=1)
ENDS = (0, 2)
"""They give the three points the codes {a}, {a, b} and {b}."""


def test_an_unknown_outage_turns_doubt_into_a_wrong_answer():
    aware = measure(simulator_of(LINE), ENDS, [True, False])
    unaware = measure(simulator_of(LINE, knows_outages=False), ENDS, [True, False])
    assert (aware["located_share"], aware["misplaced_share"]) == (0, 0)
    assert (unaware["located_share"], unaware["misplaced_share"]) == pytest.approx((1 / 3, 1 / 3))
    unnoticed = History(np.zeros(1), 120.0, np.array([[True, False]]), np.ones((1, 2), bool))
    assert measure(simulator_of(LINE), ENDS, unnoticed) == unaware


def test_a_sensor_stuck_at_yes_misleads_while_it_lasts():
    history = History.constant(np.ones(2, bool), 120.0)
    history = replace(history, faults=(Fault(1, 30, 60, high=True),))
    seen = measure(simulator_of(LINE), ENDS, history)
    assert (seen["located_share"], seen["misplaced_share"]) == pytest.approx((11 / 12, 1 / 12))


def test_errors_come_at_their_rates():
    errors = ReportErrors(miss=0.2, false_alarm=0.1)
    simulator = simulator_of(LINE, None, errors, duration=20_000, sample_interval=1)
    located = measure(simulator, ENDS, [True, True])["located_share"]
    assert located == pytest.approx((2 * 0.8 * 0.9 + 0.8**2) / 3, abs=0.007)


def test_a_sensor_errs_alike_in_every_design():
    simulator = simulator_of(LINE, Waypoint(), ReportErrors(miss=0.3, false_alarm=0.1))
    assert measure(simulator, (2,), [True]) == measure(simulator, ENDS, [False, True])


def test_no_sensors_give_finite_metrics():
    seen = measure(simulator_of(LINE, Waypoint(), ReportErrors(miss=0.1)), (), [])
    assert seen["located_share"] == 0
    assert np.isfinite(list(seen.values())).all()


@pytest.mark.parametrize("knows_outages", [True, False])
def test_it_agrees_with_the_plain_simpy_model(knows_outages):
    scenario, placement = build(grid=[5, 4], radii=1.7), (0, 3, 6, 8, 9, 11, 13, 15, 17, 19)
    working = [site != 8 for site in placement]
    errors = {"miss": 0.1, "false_alarm": 0.03}
    shared = {"duration": 10_000, "knows_outages": knows_outages}
    walkers = Waypoint(count=10, speed=1, dwell=2)
    simulator = simulator_of(
        scenario, walkers, ReportErrors(**errors), sample_interval=10, **shared
    )
    ours = measure(simulator, placement, working)
    nodes = scenario.points.coordinates.tolist()
    sensors = [(nodes[site], 1.7, 1 - up) for site, up in zip(placement, working, strict=True)]
    plain = play_plainly(
        sensors,
        nodes,
        ([0, 0], [4, 3]),
        targets=10,
        interval=10,
        speed=1,
        dwell=2,
        seed=0,
        **errors,
        **shared,
    )
    for name in ("located_share", "misplaced_share", "heard_share", "error_distance"):
        assert ours[name] == pytest.approx(plain[name] / plain["looks"], abs=0.025)


def test_the_film_shows_what_is_measured():
    simulator, history = simulator_of(LINE), History.constant(np.array([True, False]), 120.0)
    footage = simulator.film(simulator.world(Streams(1)), ENDS, history, 10)
    assert footage.served.tolist() == [[0, 0, 0]]
    np.testing.assert_array_equal(footage.estimate[0, :, 0], [0.5, 0.5, np.nan])
