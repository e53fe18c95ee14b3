"""The fit recovers known laws, and the noise that it makes draws what its moments say."""

import numpy as np
import pytest
from scipy import special

from sensorproof.calibration.ranges.fitting import fit_range_errors
from sensorproof.core.errors import Notes
from sensorproof.sim.trilateration.calibrated import CalibratedRanging, calibrated_noise
from sensorproof.sim.trilateration.noise import GaussianRanging, Rssi, Uwb, Venue
from tests.calibration.synthetic import ANCHORS, IDS, links_to, read, visits, wide

ALL = np.ones(5, dtype=bool)
ELSEWHERE = visits(9, places=300, repeats=1)[1]


def wall_at_ten(anchors, rows, positions):
    return 1.0 * ((anchors[rows, 0] < 10) != (positions[:, 0] < 10))


def drawn(noise, tags=ELSEWHERE, walls=None, replications=20):
    """Errors and whether heard, shape (samples, anchors)."""
    links = [links_to(tags, n, walls, noise.measurement) for n in range(replications)]
    errors = np.array([noise.readings(own) - own.exact for own in links]).reshape(-1, 5)
    return errors, np.array([noise.heard(own) for own in links]).reshape(-1, 5)


def test_each_anchor_keeps_its_offset_and_spread_and_new_sites_vary_as_much():
    random, tags, distance = visits(places=100)
    offsets, sds = np.array([0.5, -0.3, 0, 0.1, 1.0]), np.array([0.05, 0.05, 0.3, 0.1, 0.05])
    fitted = fit_range_errors(read(wide(tags, random.normal(distance + offsets, sds))))
    errors, heard = drawn(calibrated_noise(fitted, IDS, ALL))
    assert errors.mean(axis=0) == pytest.approx(offsets, abs=0.04)
    assert errors.std(axis=0) == pytest.approx(sds, rel=0.2)
    assert heard.all()
    new = drawn(calibrated_noise(fitted, IDS), replications=100)[0].reshape(100, -1, 5)
    assert new.mean(axis=1).std() == pytest.approx(offsets.std(), rel=0.25)


def test_signal_strength_gives_levels_an_exponent_and_the_loss_of_a_wall():
    random, tags, distance = visits(places=150)
    levels = np.array([-40, -50, -45, -43, -55.0])
    clear = levels - 27 * np.log10(distance) + random.normal(0, [2, 2, 2, 5, 2], distance.shape)
    loss = fit_range_errors(read(wide(tags, clear))).path_loss
    assert loss.exponent == pytest.approx(2.7, abs=0.06)
    assert [own.dbm for own in loss.anchors.values()] == pytest.approx(levels, abs=0.8)
    assert [own.sd for own in loss.anchors.values()] == pytest.approx([2, 2, 2, 5, 2], rel=0.12)

    walls = links_to(tags, walls=wall_at_ten).walls.reshape(-1, 5)
    fitted = fit_range_errors(read(wide(tags, clear - 8 * walls)), wall_at_ten)
    assert fitted.walled.trend.per_wall == pytest.approx(-8, abs=0.6)
    noise = calibrated_noise(fitted, IDS, ALL, by_walls=True)
    links = links_to(ELSEWHERE, 0, wall_at_ten, noise.measurement)
    true = levels[links.site] - 27 * np.log10(links.distance) - 8 * links.walls
    assert np.abs(links.exact + noise.moments(links)[0] - true).mean() < 0.6


def test_a_smooth_bias_is_mapped_and_the_moments_are_those_of_the_draws():
    def bias(tags):
        return 0.4 * np.sin(tags[:, :1] / 2.5 + np.arange(5)) * np.cos(tags[:, 1:] / 3)

    random, tags, distance = visits(places=200, repeats=3)
    fitted = fit_range_errors(read(wide(tags, random.normal(distance + bias(tags), 0.05))))
    noise = calibrated_noise(fitted, IDS, np.arange(5) < 4)
    mean, variance = (own.reshape(-1, 5) for own in noise.moments(links_to(ELSEWHERE)))
    assert (mean - bias(ELSEWHERE))[:, :4].std() < 0.3 * bias(ELSEWHERE).std()
    scores = (drawn(noise, replications=60)[0].reshape(60, -1, 5) - mean) / np.sqrt(variance)
    assert scores.mean(axis=(0, 1)) == pytest.approx(0, abs=0.1)
    assert scores.std(axis=(0, 1)) == pytest.approx(1, abs=0.1)


def test_wild_ranges_are_a_part_of_their_own():
    random, tags, distance = visits(places=40, repeats=50)
    wild = (random.random(distance.shape) < 0.01) * random.uniform(5, 40, distance.shape)
    fitted = fit_range_errors(read(wide(tags, random.normal(distance, 0.05) + wild)))
    noise = calibrated_noise(fitted, IDS, ALL)
    errors, links = drawn(noise)[0], links_to(ELSEWHERE)
    assert (errors > 1).mean() == pytest.approx((wild > 0).mean(), rel=0.2)
    assert noise.wild_chance(links).mean() == pytest.approx((wild > 0).mean(), rel=0.05)
    assert errors[errors < 1].std() == pytest.approx(0.05, rel=0.1)
    assert noise.moments(links)[1].mean() == pytest.approx(0.05**2, rel=0.2)


def test_the_chance_of_being_heard_follows_distance_and_walls():
    def reach(links):
        return special.expit(16 - 6 * np.log(links.distance) - 2 * links.walls).reshape(-1, 5)

    random, tags, distance = visits(places=400)
    in_reach = random.random((400, 5)).repeat(5, axis=0) < reach(links_to(tags, 0, wall_at_ten))
    heard = in_reach & (random.random(distance.shape) < 0.9)
    fitted = fit_range_errors(read(wide(tags, np.where(heard, distance, np.nan))), wall_at_ten)
    noise = calibrated_noise(fitted, IDS, by_walls=True)
    chance = noise.heard_chance(links := links_to(ELSEWHERE, 0, wall_at_ten)).reshape(-1, 5)
    assert np.abs(chance - 0.9 * reach(links)).mean() < 0.04
    assert drawn(noise, walls=wall_at_ten)[1].mean(0) == pytest.approx(chance.mean(0), abs=0.02)


def test_anchors_that_miss_together_do_so_in_the_model():
    random, tags, distance = visits(places=40, repeats=40)
    scores = 0.7**0.5 * random.normal(size=(len(tags), 1)) + random.normal(
        0, 0.3**0.5, distance.shape
    )
    fitted = fit_range_errors(read(wide(tags, np.where(scores < 1, distance, np.nan))))
    too_few = (drawn(calibrated_noise(fitted, IDS, ALL))[1].sum(axis=1) < 3).mean()
    assert too_few == pytest.approx(((scores < 1).sum(axis=1) < 3).mean(), rel=0.15)


@pytest.mark.parametrize(
    ("sites", "said"),
    [
        (ANCHORS, "5 sites were surveyed"),
        (np.add(ANCHORS, 70), "5 sites were surveyed"),
        (ANCHORS[::-1] * 3, "no site was surveyed"),
        (ANCHORS + 4 * np.eye(5, 2, -4), "E stood elsewhere"),
    ],
)
def test_a_site_is_a_surveyed_anchor_by_its_id_and_position(tmp_path, sites, said):
    _, tags, distance = visits(places=10)
    fit_range_errors(read(wide(tags, distance))).write(tmp_path / "fit.json")
    CalibratedRanging(file=tmp_path / "fit.json").prepare(
        Venue(site_ids=IDS, sites=sites), notes := Notes()
    )
    assert said in " ".join(notes.facts + notes.warnings)


@pytest.mark.parametrize("model", [GaussianRanging, Uwb])
def test_wild_ranges_in_the_plain_models(model):
    plain, spiky = (model(wild=p, wild_size=20).prepare(Venue(), Notes()) for p in (0, 0.05))
    excess = drawn(spiky)[0] - drawn(plain)[0]
    assert (excess > 0).mean() == pytest.approx(0.05, rel=0.1)
    assert excess[excess != 0].mean() == pytest.approx(20, rel=0.1)
    assert spiky.wild_chance(links_to(ELSEWHERE))[0] == 0.05


def test_rssi_with_a_level_reports_decibels():
    noise = Rssi(level_dbm=-40, wall_db=5).prepare(Venue(site_ids=IDS), Notes())
    links = links_to(ELSEWHERE, 0, wall_at_ten, noise.measurement)
    rest = noise.readings(links) - (-40 - 25 * np.log10(links.distance) - 5 * links.walls)
    assert (rest.mean(), rest.std()) == pytest.approx((0, 20**0.5), abs=0.4)
    np.testing.assert_array_equal(noise.moments(links)[0], -5 * links.walls)
