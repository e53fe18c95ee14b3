import itertools
import pickle

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import trilateration_simulator as benchmark
from benchmarks.plain_simpy import trilateration as plain
from sensorproof.core.errors import InputError, Notes
from sensorproof.core.metrics import within_series
from sensorproof.core.streams import Streams
from sensorproof.scenarios.field import Floor, Points
from sensorproof.scenarios.frame import Frame
from sensorproof.scenarios.sites import Sites, numbered
from sensorproof.scenarios.trilateration import Trilateration
from sensorproof.sim.history import Fault, History
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets.models import Waypoint
from sensorproof.sim.trilateration import TrilaterationSimulator
from sensorproof.sim.trilateration.noise import GaussianRanging, Rssi, Uwb
from sensorproof.sim.trilateration.options import RangingOptions

SQUARE = [(0, 0), (10, 0), (0, 10), (10, 10)]
DIVIDED = Floor.of(shapely.box(-1, -1, 11, 11), walls=[shapely.LineString([(6, -1), (6, 7)])])


def field(anchors=SQUARE, points=((3, 4),), p_fail=0.0, **keys):
    count = len(anchors)
    sites = Sites(
        numbered("s", count), np.array(anchors, float), np.ones(count), np.ones(count) * p_fail
    )
    points = points if isinstance(points, Points) else Points.at(points)
    return Trilateration(sites=sites, points=points, **keys)


def simulate(scenario, targets=None, noise=None, notes=None, **options):
    conditions = Conditions(RangingOptions(**options), targets, noise)
    return TrilaterationSimulator(scenario, conditions, notes or Notes())


def playing(simulator, history=None, placement=None):
    """The arguments of `observe`; by default every site has an anchor that works."""
    world = simulator.world(Streams(5))
    placement = tuple(range(len(simulator.scenario.sites))) if placement is None else placement
    return (
        world,
        placement,
        history or History.constant(np.ones(len(placement), bool), world.duration),
    )


def measure(simulator, history=None, placement=None):
    observation = simulator.observe(*playing(simulator, history, placement))
    return {metric.name: observation.measure(metric)[0] for metric in simulator.metrics}


def ranges_by_anchor(simulator, history=None, placement=None):
    """Shape (samples, anchors), where every attempt uses every anchor."""
    table = []
    for attempts in simulator.attempts(*playing(simulator, history, placement)):
        readings = attempts.readings
        table.append(np.zeros((len(attempts.samples), readings.anchor.max() + 1)))
        table[-1][attempts.heard.sample, readings.anchor] = readings.value
    return np.concatenate(table)


def changing(starts, working, trusted=None, duration=120.0):
    states = (np.array(state, dtype=bool) for state in (working, trusted or working))
    return History(np.array(starts, dtype=float), duration, *states)


@given(
    seed=st.integers(0, 10**6),
    used=st.integers(1, 5),
    anchors=st.sampled_from(["nearest", "all", 2, 3]),
    wall_factor=st.sampled_from([None, 1.0, 2.0]),
    max_range=st.sampled_from([None, 7.0]),
)
def test_accuracy_over_all_failure_states_is_the_expected_value(
    seed, used, anchors, wall_factor, max_range
):
    generator = np.random.default_rng(seed)
    points = Points(
        numbered("p", 6), generator.uniform(0, 10, (6, 2)), generator.random(6), ("",) * 6
    )
    scenario = field(
        generator.integers(0, 11, (5, 2)),
        points,
        generator.uniform(0, 0.5, 5),
        sensors_used=used,
        floor=DIVIDED,
        wall_factor=wall_factor,
        max_range=max_range,
    )
    simulator, placement, total = simulate(scenario, anchors=anchors), (0, 1, 3, 4), 0.0
    p_fail = scenario.sites.p_fail[list(placement)]
    for working in map(np.array, itertools.product([False, True], repeat=4)):
        measured = measure(simulator, History.constant(working, 120.0), placement)
        assert np.isfinite(list(measured.values())).all()
        total += np.where(working, 1 - p_fail, p_fail).prod() * measured["accuracy"]
    assert total == pytest.approx(scenario.expected(placement)["accuracy"], rel=1e-10)


@pytest.mark.parametrize("used", [1, 3, 7, 12])
def test_the_anchors_in_a_fix_are_the_nearest_that_work(used):
    generator = np.random.default_rng(used)
    anchors, points = generator.uniform(0, 10, (12, 2)), generator.uniform(0, 10, (50, 2))
    working = np.arange(12) % 5 > 0
    simulator = simulate(field(anchors, points, sensors_used=5), anchors=used)
    (attempts,) = simulator.attempts(*playing(simulator, History.constant(working, 120.0)))
    distance = np.linalg.norm(points[:, None] - anchors[working], axis=2)
    heard = np.sort(attempts.readings.value.reshape(50, -1))
    assert heard == pytest.approx(np.sort(distance)[:, :used])


def test_results_match_a_plain_simpy_model():
    reference = plain.play(
        benchmark.ANCHORS, 6, benchmark.SD, benchmark.SPEED, 20, 1500, 10, seed=2
    )
    measured = measure(benchmark.hall(3000, 2))
    assert measured["fix_share"] == 1
    assert measured["accuracy"] == pytest.approx(reference["score"], rel=0.04)
    for name in ("rms_error", "median_error", "p95_error"):
        assert measured[name] == pytest.approx(reference[name], rel=0.04)


@pytest.mark.parametrize(
    ("anchors", "point", "solve", "bound"),
    [
        (SQUARE, (5, 5), "2d", 1.0),
        ([(x, y, 50**0.5) for x, y in SQUARE], (5, 5, 0), "known-height", 2**0.5),
        ([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)], (0, 0, 0), "3d", 1.5),
    ],
)
def test_the_bound_has_its_closed_form_and_is_reached(anchors, point, solve, bound):
    scenario, noise = field(anchors, [point], sensors_used=4), GaussianRanging(sd=0.02)
    measured = measure(
        simulate(scenario, noise=noise, solve=solve, sample_interval=0.01, duration=120)
    )
    assert measured["cramer_rao"] == pytest.approx(0.02 * bound)
    assert measured["rms_error"] == pytest.approx(0.02 * bound, rel=0.02)


def test_errors_follow_the_rayleigh_law_with_lengths_in_the_study_unit():
    scenario = field(points=[(5, 5)], sensors_used=4, frame=Frame("cm"))
    options = {"sample_interval": 0.01, "duration": 120, "tolerance": 10}
    measured = measure(simulate(scenario, noise=GaussianRanging(sd=10), **options))
    assert measured["median_error"] == pytest.approx(0.1 * np.log(2) ** 0.5, rel=0.02)
    assert measured["p95_error"] == pytest.approx(0.1 * np.log(20) ** 0.5, rel=0.02)
    assert measured["within_tolerance"] == pytest.approx(1 - np.exp(-1), abs=0.015)


@pytest.mark.parametrize("noise", [None, GaussianRanging(sd=0)])
def test_outages_are_timed_and_bad_fixes_stay_in_the_errors(noise):
    states = [[1, 1, 1, 1], [1, 1, 0, 0], [1, 1, 1, 1], [1, 0, 0, 0]]
    measured = measure(simulate(field(), noise=noise), changing([0, 30, 42, 96], states))
    shares = [measured[f"{name}_share"] for name in ("fix", "ambiguous", "no_fix")]
    assert shares == pytest.approx([0.7, 0.1, 0.2])
    assert measured["mean_outage"] == pytest.approx(18)
    assert measured["worst_error"] == pytest.approx(0.1 * 8 / 2 + 0.2 * 5)
    assert measured["rms_error"] == 0


def test_a_design_without_anchors_scores_nothing_and_guesses_the_centre():
    measured = measure(simulate(field(points=[(0, 0), (6, 8)]), noise=Uwb()), placement=())
    assert (measured["accuracy"], measured["no_fix_share"]) == (0, 1)
    assert measured["median_error"] == pytest.approx(5, rel=0.02)


@pytest.mark.parametrize("side", [0.8, -0.8])
def test_anchors_in_a_row_put_half_of_the_attempts_on_the_wrong_side(side):
    row = field([(0, 0), (10, 0), (20, 0)], [(5, side)])
    measured = measure(simulate(row))
    assert measured["p95_error"] == pytest.approx(1.6, rel=0.02)
    assert measured["worst_error"] == pytest.approx(0.8, rel=1e-3)


def test_the_share_within_tolerance_is_kept_by_place():
    measured = measure(simulate(field(points=[(5, 5), (0, 1)], max_range=8.0)))
    assert (measured["within_tolerance"], measured["worst_within_tolerance"]) == (0.5, 0)


@pytest.mark.parametrize("noise", [GaussianRanging(bias_sd=0.2), Rssi(), Uwb()])
def test_a_link_errs_alike_in_every_design_and_on_every_worker(noise):
    simulator = simulate(field(floor=DIVIDED), Waypoint(), noise, anchors="all")
    every = ranges_by_anchor(pickle.loads(pickle.dumps(simulator)))
    world = simulator.world(Streams(5))
    for placement in [(1, 3), (0, 1, 2)]:
        (attempts,) = simulator.attempts(world, *playing(simulator, None, placement)[1:])
        columns = np.array(placement)[attempts.readings.anchor]
        assert (attempts.readings.value == every[attempts.heard.sample, columns]).all()


def test_walls_delay_uwb_links_even_where_the_score_ignores_them():
    scenario = field(floor=DIVIDED, wall_factor=1.0)
    simulator = simulate(scenario, noise=Uwb(sd=0, bias_sd=0), anchors="all")
    excess = ranges_by_anchor(simulator)[0] - np.linalg.norm(np.subtract(SQUARE, (3, 4)), axis=1)
    assert (excess > 1e-9).tolist() == [False, True, False, True]


def test_faults_distort_each_targets_ranges_across_chunks():
    simulator = simulate(
        field(),
        Waypoint(count=40),
        GaussianRanging(),
        anchors="all",
        duration=300,
        sample_interval=1,
    )
    sound = ranges_by_anchor(simulator).reshape(300, 40, 4)
    outage = changing([0, 90, 250], [[1] * 4, [0, 1, 1, 1], [1] * 4], [[1] * 4] * 3, 300.0)
    faults = (Fault(1, 50, 220, stuck=True), Fault(2, -10, 200, bias=2.0, drift=0.01))
    history = History(outage.starts, 300.0, outage.working, outage.trusted, faults)
    reported = ranges_by_anchor(simulator, history).reshape(300, 40, 4)
    for target in range(40):
        expected = history.distort(np.arange(300.0), sound[:, target])
        assert reported[:, target] == pytest.approx(expected)
    assert (reported[219, :, 1] == reported[49, :, 1]).all()


def test_an_unnoticed_outage_keeps_its_place_and_earns_no_score():
    simulator, down = simulate(field()), [[0, 1, 1, 1]]
    unnoticed, noticed = (
        measure(simulator, changing([0], down, trusted))["accuracy"]
        for trusted in ([[1] * 4], down)
    )
    assert unnoticed == pytest.approx(1 / 46 + 1 / 66)
    assert noticed == pytest.approx(1 / 46 + 1 / 66 + 1 / 86)


def test_errors_within_a_limit_are_counted_by_place():
    scenario = field(points=[(1, 1), (3, 4)])
    conditions = Conditions(RangingOptions(), limits=(("error", 2.5),))
    simulator = TrilaterationSimulator(scenario, conditions, Notes())
    observation = simulator.observe(*playing(simulator, placement=(0, 1)))
    within, every = observation.by_place[within_series("error", 2.5)]
    assert (within / every).tolist() == [1, 0.5]


def test_the_film_shows_the_fixes_and_no_estimate_without_one():
    simulator = simulate(field(), Waypoint(count=3))
    footage = simulator.film(*playing(simulator, changing([0, 60], [[1] * 4, [0] * 4])), frames=20)
    early = footage.times < 60
    assert footage.truth.shape == (20, 3, 2)
    assert footage.estimate[early] == pytest.approx(footage.truth[early], abs=1e-5)
    assert np.isnan(footage.estimate[~early]).all()
    assert (footage.served == early[:, None]).all()


def test_the_way_of_solving_follows_the_scenario():
    ceiling, notes = [(x, y, 3) for x, y in SQUARE], Notes()
    level = simulate(field(ceiling, [(3, 4, 1), (5, 1, 1)]))
    assert (level.estimator.space.solve, measure(level)["worst_error"]) == ("known-height", 0)
    varied = simulate(field(ceiling, [(3, 4, 1), (5, 1, 2)], sensors_used=4), notes=notes)
    assert (varied.estimator.space.solve, measure(varied)["ambiguous_share"]) == ("3d", 1)
    assert "mirror image" in notes.warnings[0]
    with pytest.raises(InputError, match="no heights"):
        simulate(field(), solve="3d")
