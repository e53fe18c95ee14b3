import numpy as np
import pytest
from scipy import stats

from sensorproof.core.errors import Notes
from sensorproof.sim.trilateration.noise import GaussianRanging, Rssi, Uwb, Venue
from tests.sim.trilateration.links import drawn_errors, some_links


def prepared(model, **venue):
    return model.prepare(Venue(**venue), Notes())


def test_gaussian_noise_is_normal_grows_with_distance_and_is_independent():
    errors = drawn_errors(prepared(GaussianRanging(sd=0.1, growth=0.02)), anchors=2)[:, 0]
    assert stats.kstest(errors.ravel(), "norm", args=(0, 0.3)).pvalue > 0.01
    assert abs(np.corrcoef(errors.T)[0, 1]) < 0.03
    assert abs(np.corrcoef(errors[1:, 0], errors[:-1, 0])[0, 1]) < 0.03


def test_averaging_removes_the_noise_of_a_link_but_not_its_bias():
    errors = drawn_errors(prepared(GaussianRanging(sd=0.1, bias_sd=0.3)), patches=4000, repeats=50)
    assert errors.std(axis=1, ddof=1).mean() == pytest.approx(0.1, rel=0.02)
    assert errors.mean(axis=1).std() == pytest.approx(0.3, rel=0.04)


def test_given_lengths_are_in_the_study_unit_and_defaults_in_metres():
    assert drawn_errors(prepared(GaussianRanging(sd=1), metres=0.3048)).std() == pytest.approx(
        0.3048, 0.02
    )
    assert drawn_errors(prepared(GaussianRanging(), metres=0.3048)).std() == pytest.approx(
        0.1, 0.02
    )


def test_rssi_ranges_follow_the_path_loss_law():
    noise = prepared(Rssi(exponent=2, shadowing_db=4, fading_db=3, wall_db=2))
    decibels = 20 * np.log10(1 + drawn_errors(noise, walls=3).ravel() / 10)
    assert stats.kstest(decibels, "norm", args=(6, 5)).pvalue > 0.01


@pytest.mark.parametrize(
    ("has_floor", "walls", "nlos", "share"),
    [(True, 0, None, 0), (True, 2, None, 1), (False, 0, None, 0.5), (True, 0, 0.2, 0.2)],
)
def test_uwb_links_are_obstructed_by_walls_or_by_chance(has_floor, walls, nlos, share):
    noise = prepared(Uwb(sd=0, bias_sd=0, nlos_bias=0.4, nlos=nlos), has_floor=has_floor)
    errors = drawn_errors(noise, repeats=2, walls=walls)
    assert (errors[:, 0] == errors[:, 1]).all()
    assert (errors > 0).mean() == pytest.approx(share, abs=0.01)
    assert errors.mean() == pytest.approx(0.4 * share, abs=0.01)


def test_information_is_the_variance_of_the_score():
    noise = prepared(GaussianRanging(sd=0.1, growth=0.3))
    ranges = 10 + drawn_errors(noise, patches=100_000).ravel()
    low, high = (stats.norm.logpdf(ranges, d, 0.1 + 0.3 * d) for d in (9.999, 10.001))
    information = noise.information(some_links(patches=1))[0]
    assert information == pytest.approx(((high - low) / 0.002).var(), rel=0.03)
