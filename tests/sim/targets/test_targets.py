import pickle

import numpy as np
import pytest
import shapely
from pydantic import ValidationError

from sensorproof.core.errors import InputError, Notes
from sensorproof.core.metrics import Observation
from sensorproof.core.streams import Streams
from sensorproof.sim.history import Fault, History
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets import (
    TARGET_MODELS,
    ReplayRecorder,
    Runs,
    SamplingOptions,
    Targets,
    yes_no_reports,
)
from sensorproof.sim.targets.motion import PlayedLeg
from sensorproof.sim.targets.raster import Raster
from sensorproof.sim.targets.sampling import sample_legs
from tests.scenarios.field.helpers import box, feature, field, geojson

SQUARE = field(grid=[8, 8])
THREE = field(grid=[2, 2], points={"x": [0, 1, 1], "y": [0, 0, 1], "demand": [1, 5, 0]})


def targets(scenario, model=None, timing=(None, None), chunk_size=8192, noisy=None, **keys):
    options = SamplingOptions(duration=timing[0], sample_interval=timing[1])
    conditions = Conditions(options, model and TARGET_MODELS[model](**keys))
    return Targets(scenario, conditions, Notes(), noisy=noisy, chunk_size=chunk_size)


def joined(made, replication=0, history=None):
    chunks = list(made.play(Streams(1, replication)).chunks(history))
    names = ("times", "targets", "positions", "weights", "places")
    return {name: np.concatenate([getattr(chunk, name) for chunk in chunks]) for name in names}


def steps(samples):
    """The two ends of each target's every step."""
    order = np.argsort(samples["targets"], kind="stable")
    same, positions = np.diff(samples["targets"][order]) == 0, samples["positions"][order]
    return positions[:-1][same], positions[1:][same]


def test_still_targets_are_looked_at_once_in_each_span():
    made = targets(THREE, timing=(100, None))
    assert made.by_span
    assert joined(made)["weights"].tolist() == [0.5, 2.5, 0]
    up = np.array([[True], [False]])
    history = History(np.array([0.0, 20]), 100, up, up, (Fault(0, -5, 10),))
    samples = joined(made, history=history)
    assert samples["times"].tolist() == [0] * 3 + [10] * 3 + [20] * 3
    assert samples["weights"][1::3] == pytest.approx([0.25, 0.25, 2])
    (chunk,) = made.play(Streams(1)).chunks(history)
    observation = Observation()
    made.record_by_place(observation, "early", chunk, chunk.times < 20)
    totals, counts = observation.by_place["early"]
    assert totals / counts == pytest.approx([0.2] * 3)


def test_with_noise_they_are_looked_at_every_interval():
    samples = joined(targets(THREE, timing=(1, 0.1), noisy=True, chunk_size=7))
    assert samples["times"] == pytest.approx(np.repeat(np.arange(10) / 10, 3))
    assert samples["targets"].tolist() == [0, 1, 2] * 10


@pytest.mark.parametrize("spacing", [0.01, 1, 5000])
@pytest.mark.parametrize("model", ["waypoint", "walk", "normal"])
def test_defaults_suit_any_scale(model, spacing):
    made = targets(field(grid={"shape": [8, 8], "spacing": spacing}), model)
    samples = joined(made)
    assert len(samples["times"]) == 1800
    assert 0 <= samples["positions"].min() < samples["positions"].max() <= 7.000001 * spacing
    assert 200 < len(made.places.ids) <= 1500
    off = np.abs(made.places.coordinates[samples["places"]] - samples["positions"])
    assert np.quantile(off, 0.9) < 0.2 * spacing


@pytest.mark.parametrize("keys", [{}, {"stay": 20}])
def test_chunks_do_not_change_the_samples(keys):
    whole = joined(targets(SQUARE, "waypoint", **keys))
    assert (np.diff(whole["times"]) >= 0).all()
    for size in (12, 400):
        made = pickle.loads(pickle.dumps(targets(SQUARE, "waypoint", chunk_size=size, **keys)))
        assert max(map(len, made.play(Streams(1)).chunks())) <= size
        np.testing.assert_equal(joined(made), whole)
    assert joined(made, 1)["positions"][0, 0] != whole["positions"][0, 0]


def test_speed_and_dwell():
    made = targets(field(grid=[31, 31], unit="ft"), "waypoint", (2000, 0.1), speed=4, dwell=2)
    start, end = steps(joined(made))
    speeds = np.linalg.norm(end - start, axis=1) / 0.1 / 0.3048
    assert speeds.max() == pytest.approx(4)
    travel = 0.5214 * 30 / 4  # the mean distance between two points of a unit square is 0.5214
    assert speeds.mean() == pytest.approx(4 * travel / (travel + 2), rel=0.02)


@pytest.mark.parametrize(
    ("model", "count", "timing"),
    [("waypoint", 3000, (1, 1)), ("waypoint", 10, ("300 d", "1 d")), ("walk", 2000, (1, 1))],
)
def test_targets_are_in_steady_state(model, count, timing):
    line = field(grid={"shape": [201, 1], "spacing": 0.05})
    made = targets(line, model, timing, count=count, dwell=0, speed=[0.5, 2])
    # On a unit line the density is 6x(1 - x) (Bettstetter, Resta and Santi 2003): variance 1/20.
    assert np.var(joined(made)["positions"][:, 0] / 10) == pytest.approx(0.05, abs=0.003)


def test_arrivals_follow_littles_law():
    made = targets(SQUARE, "waypoint", (4000, 1), arrivals_per_hour=1800, stay=10)
    samples = joined(made)
    assert len(samples["times"]) / 4000 == pytest.approx(5, rel=0.1)
    assert samples["targets"].max() == pytest.approx(2000, rel=0.07)
    start = targets(SQUARE, "waypoint", (1, 1), count=900, stay=1e6)
    assert len(joined(start)["times"]) == pytest.approx(900, abs=90)


def test_short_stays_count_towards_a_replications_work():
    notes = Notes()
    Targets(SQUARE, Conditions(SamplingOptions(), TARGET_MODELS["waypoint"](stay=0.005)), notes)
    assert "360,000 trips" in str(notes.warnings)
    with pytest.raises(InputError, match="1,500,000 arrivals between two looks"):
        targets(SQUARE, "waypoint", stay=1e-5)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_sampling_interpolates_between_the_knots(dimensions):
    random, legs, clock = np.random.default_rng(dimensions), [], np.arange(2, 40) / 4
    for target in range(12):
        now = random.integers(4) / 2
        for _ in range(3):  # times in halves, so that looks fall on knots and knots on each other
            times = np.append(0, random.integers(0, 4, random.integers(1, 6)).cumsum() / 2)
            knots = np.column_stack([times, random.random((20, 3))[(2 * times).astype(int)]])
            skip = random.random() * times[-1] * random.integers(2)
            legs.append(PlayedLeg(target, now, now + times[-1] - skip, now - skip, knots))
            now = legs[-1].end
    expected = [
        (time, leg.target, *(np.interp(time - leg.origin, *leg.knots.T[[0, a]]) for a in (1, 2, 3)))
        for time in clock
        for leg in legs
        if leg.begin <= time < leg.end
    ]
    played, raster = sorted(legs, key=lambda leg: leg.begin), Raster.over(np.zeros((1, 3)))
    counts, numbers, positions, _ = sample_legs(played, clock, raster, dimensions)
    found = np.column_stack([np.repeat(clock, counts), numbers, positions])
    assert found == pytest.approx(np.array(expected)[:, : 2 + dimensions])


def test_walkers_dwell_in_proportion_to_demand():
    made = targets(THREE, "walk", (1, 1), count=2000, dwell=1000)
    (chunk,) = made.play(Streams(1)).chunks()
    shares = np.bincount(made.nearest_points(chunk), minlength=3) / 2000
    assert shares == pytest.approx([1 / 6, 5 / 6, 0], abs=0.03)


@pytest.mark.parametrize("demand", [[0, 1], [1e-12, 1]])
def test_walkers_with_one_place_to_go_stand_there(demand):
    scenario = field(grid=[2, 2], points={"x": [0, 1], "y": [0, 1], "demand": demand})
    assert (joined(targets(scenario, "walk"))["positions"] == 1).all()


def test_heights():
    level = joined(targets(field(grid=[5, 5], site_height=3, point_height=1), "waypoint"))
    assert (level["positions"][:, 2] == 1).all()
    room = targets(field(grid=[5, 5, 3]), "waypoint")
    samples = joined(room)
    assert 1.5 < np.ptp(samples["positions"][:, 2]) <= 2
    assert np.abs(room.places.coordinates[samples["places"]] - samples["positions"]).max() < 0.25


def assert_on_the_floor(scenario, model, **keys):
    start, end = steps(joined(targets(scenario, model, (200, 0.1), speed=2, **keys)))
    assert scenario.floor.contains(start[::20]).all()
    moving = (start != end).any(axis=1)
    assert moving.mean() > 0.2
    assert np.linalg.norm(end - start, axis=1).max() <= 0.2 + 1e-6
    walls = shapely.STRtree(shapely.linestrings(scenario.floor.walls))
    assert not walls.query(
        shapely.linestrings(np.stack([start, end], 1)[moving]), "intersects"
    ).size


@pytest.mark.parametrize("model", ["waypoint", "walk"])
def test_targets_go_round_walls(tmp_path, model):
    walls = [feature("LineString", [[x, y], [x, y + 8]]) for x, y in ((4, 0), (16, 2))]
    shut = feature("LineString", [[18, 0], [18, 10]])
    path = geojson(tmp_path, box(0, 0, 20, 10), box(8, 2, 12, 7), shut, *walls)
    assert_on_the_floor(field(floor=path, point_height=1, site_height=3), model)


@pytest.mark.realdata
def test_targets_keep_to_the_mall(real_data):
    assert_on_the_floor(field(floor=real_data / "mall" / "geojson_map.json"), "walk", dwell=1)


TRACKS = {
    "track": ["b", "a", "a", "a", "a", "b", "c"],
    "t": [103, 102, 100, 102, 104, 106, 101],
    "x": [7, 1, 0, 3, 2, 4, 0],
    "y": [7, 0, 0, 0, 4, 7, 0],
}


def test_tracks_as_recorded():
    samples = joined(targets(SQUARE, "tracks", (None, 1), file=TRACKS, as_recorded=True))
    assert samples["times"].tolist() == [0, 1, 2, 3, 3, 4, 5]
    assert samples["targets"].tolist() == [0, 0, 0, 0, 1, 1, 1]
    assert samples["positions"].tolist() == [[0, 0], [1, 0], [2, 0], [2, 2], [7, 7], [6, 7], [5, 7]]


def test_drawn_tracks_share_time_as_recorded():
    samples = joined(targets(SQUARE, "tracks", (2, 1), file=TRACKS, count=2000))
    assert len(samples["times"]) == 4000
    assert (samples["positions"][:2000, 1] == 7).mean() == pytest.approx(3 / 7, abs=0.035)


@pytest.mark.realdata
def test_forum_tracks(real_data):
    file = real_data / "forum-tracks" / "tracks.csv.gz"
    made = targets(field(grid=[17, 13]), "tracks", (None, 0.5), file=file, as_recorded=True)
    samples = joined(made)
    assert samples["targets"].max() == 1261
    assert ((samples["positions"] >= 0) & (samples["positions"] <= [15.9, 11.9])).all()


def test_bad_targets_are_explained():
    with pytest.raises(ValidationError, match="at most two"):
        targets(SQUARE, "walk", count=1, stay=1, arrivals_per_hour=1)
    with pytest.raises(ValidationError, match="slowest, fastest"):
        targets(SQUARE, "walk", speed=[2, 1])
    with pytest.raises(ValidationError, match="not both"):
        targets(SQUARE, "tracks", file=TRACKS, count=3, as_recorded=True)
    with pytest.raises(InputError, match="two different times"):
        targets(SQUARE, "tracks", file={"t": [1, 1], "x": [0, 1], "y": [0, 1]})
    with pytest.raises(InputError, match="scenario's coordinates"):
        targets(SQUARE, "tracks", file={"t": [1, 2], "lon": [0, 1], "lat": [0, 1]})
    with pytest.raises(InputError, match="looks in a replication"):
        targets(SQUARE, "walk", ("100 y", 0.01))


@pytest.mark.parametrize("chunk_size", [5, 8192])
def test_runs_match_a_count_target_by_target(chunk_size):
    made = targets(SQUARE, "waypoint", (30, 0.5), chunk_size, stay=15)
    runs = Runs()
    ended = [runs.add(c, c.positions[:, 0] > 3) for c in made.play(Streams(1)).chunks()]
    ended.append(runs.finish())
    samples, outages, waits = joined(made), [], []
    for target in np.unique(samples["targets"]):
        served = samples["positions"][samples["targets"] == target, 0] > 3
        gaps = [len(gap) / 2 for gap in "".join(".x"[int(flag)] for flag in served).split("x")]
        waits.append(gaps[0])
        outages += filter(None, gaps)
    assert sorted(np.concatenate([part.outages.seconds for part in ended])) == sorted(outages)
    assert sorted(np.concatenate([part.waits.seconds for part in ended])) == sorted(waits)
    observation = Observation()
    for part in ended:
        part.outages.record(observation, "outage")
    assert observation.sums["outage"] == (sum(outages), len(outages))


def test_yes_no_reports():
    working = np.array([[True, True, True], [False, False, True]])
    trusted = np.array([[True, True, True], [False, True, True]])
    faults = (Fault(0, 1, 9, high=True), Fault(2, 1, 2))
    history = History(np.array([0.0, 2]), 3, working, trusted, faults)
    detected = np.array([[False, True, True]] * 3)
    reported, believed = yes_no_reports(history, np.arange(3.0), detected)
    assert reported.astype(int).tolist() == [[0, 1, 1], [1, 1, 0], [0, 0, 1]]
    assert believed[2].tolist() == [False, True, True]
    assert detected[:, 2].all()


@pytest.mark.parametrize(("model", "keys"), [(None, {}), ("waypoint", {"count": 60, "stay": 100})])
def test_reel(model, keys):
    movement = targets(SQUARE, model, chunk_size=500, **keys).play(Streams(1))
    history = History.constant(np.ones(1, bool), movement.duration)
    reel = ReplayRecorder(movement, history, 25)
    for chunk in movement.chunks(history):
        reel.add(chunk, chunk.positions[:, 0] > 3, chunk.positions + 1)
    footage = reel.footage()
    assert footage.truth.shape == (24 if model else 1, 40, 2)
    np.testing.assert_equal(footage.estimate, footage.truth + 1)
    assert ((footage.served == 1) == (footage.truth[:, :, 0] > 3)).all()
