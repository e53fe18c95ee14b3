"""A spoilt survey is told what spoils it, and a sound one is left in peace."""

import numpy as np
import pytest

from sensorproof.core.errors import InputError
from tests.calibration.synthetic import ANCHORS, diagnosed, visits, wide


def readings(signal, seed=0, places=60):
    """Ranges with offsets and obstructed links, or whole decibels with shadowing."""
    random, tags, distance = visits(seed, places)
    lasting = random.normal(size=(places, 5)).repeat(5, axis=0)
    if signal:
        return tags, np.rint(
            -45 - 25 * np.log10(distance) + 3 * lasting + random.normal(0, 2, distance.shape)
        )
    excess = random.exponential(0.5, (places, 5)) * (random.random((places, 5)) < 0.3)
    offsets = random.normal(0.3, 0.3, 5)
    return tags, distance + offsets + 0.1 * lasting + excess.repeat(5, axis=0)


@pytest.mark.parametrize("signal", [False, True])
@pytest.mark.parametrize(("seed", "places"), [(1, 12), (2, 20), (3, 60)])
def test_a_sound_survey_draws_no_warning(signal, seed, places):
    assert diagnosed(wide(*readings(signal, seed, places)))[1] == ""


@pytest.mark.parametrize(
    ("signal", "code"), [(False, 100), (False, 9.99), (True, -200), (True, 0), (True, 100)]
)
def test_a_code_for_no_signal_is_named_and_left_out(signal, code):
    tags, values = readings(signal)
    values[::3, 1:3] = code
    survey, warnings = diagnosed(wide(tags, values))
    assert f"--missing {code:g}." in warnings
    assert survey.signal == signal
    assert len(survey.value) == (values.round(3) != code).sum()


@pytest.mark.parametrize(
    ("factor", "remedy"), [(0.6, "--unit 0.6"), (1 / 0.3048, "--range-unit ft")]
)
def test_a_wrong_scale_is_named_with_its_unit(factor, remedy):
    random, tags, distance = visits()
    try:
        said = diagnosed(wide(tags, factor * random.normal(distance, 0.05)))[1]
    except InputError as error:
        said = str(error)
    assert f"{factor:.3g} times the distances" in said
    assert remedy in said


@pytest.mark.parametrize("signal", [False, True])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda tags: tags[:, ::-1], "x and y swapped,"),
        (lambda tags: tags * (1, -1) + (0, 10), "y reversed"),
        (lambda tags: np.add(tags, (9, -6)), "different origins"),
    ],
)
def test_other_axes_are_named(signal, change, cause):
    tags, values = readings(signal)
    assert cause in diagnosed(wide(change(tags), values))[1]


def test_a_misplaced_anchor_is_named_with_its_true_position():
    random, tags, distance = visits()
    listed = ANCHORS.copy()
    listed[3] = (5, 10)
    said = diagnosed(wide(tags, random.normal(distance, 0.05)), listed)[1]
    assert said.count("Anchor") == 1
    assert "'D' is listed at (5.0, 10.0), but its ranges put it near (0.0, 10." in said


@pytest.mark.parametrize("signal", [False, True])
def test_two_anchors_with_each_others_ids_are_both_named(signal):
    tags, values = readings(signal)
    said = diagnosed(wide(tags, values[:, [1, 0, 2, 3, 4]]))[1]
    assert "Anchor 'A'" in said
    assert "Anchor 'B'" in said
    assert signal or "where 'B' is listed" in said


def test_losses_in_place_of_signal_strengths():
    tags, values = readings(True)
    table = wide(tags, -values).rename(
        columns=lambda name: name if name in "xy" else f"rssi_{name}"
    )
    assert "change their sign" in diagnosed(table)[1]


def test_a_large_common_offset():
    random, tags, distance = visits()
    assert "4 m too long" in diagnosed(wide(tags, random.normal(distance + 4, 0.2)))[1]


def test_too_few_places():
    assert "too few places (3" in diagnosed(wide(*readings(False, places=3)))[1]
