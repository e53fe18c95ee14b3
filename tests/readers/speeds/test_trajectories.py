import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sensorproof.core.errors import InputError
from tests.readers.speeds.speed_reading import MPH, read


def field_of(rows, direction=None, **keys):
    frame = pd.DataFrame(rows, columns=["vehicle", "time", "position"])
    return read(frame, direction, **{"position_unit": "m", "cell_length": 100, **keys})


def test_a_cell_divides_distance_by_time_spent():
    fast = [("fast", 0, 0), ("fast", 10, 200)]
    stopping = [("slow", 0, 0), ("slow", 10, 50), ("slow", 20, 50), ("slow", 50, 200)]
    data, _, _ = field_of(fast + stopping, cell_duration=60)
    assert data.field.stations == ("50", "150")
    assert_allclose(data.field.periods[0].speeds, [[200 / (5 + 30), 200 / (5 + 20)]])


@given(st.integers(0, 1000), st.sampled_from([1, -1]))
def test_cells_agree_with_dense_sampling(seed, sign):
    random = np.random.default_rng(seed)
    rows, spent, driven = [], np.zeros((20, 60)), np.zeros((20, 60))
    for vehicle in range(4):
        times = np.cumsum(random.uniform(2, 25, 6))
        positions = 3000 + sign * np.cumsum(np.diff(times, prepend=0) * random.uniform(2, 19, 6))
        rows += [(vehicle, *sample) for sample in zip(times, positions, strict=True)]
        t = np.linspace(times[0], times[-1], 20001)
        x = np.interp(t, times, positions)
        cell = (t[1:] // 30).astype(int), (x[1:] // 100).astype(int)
        np.add.at(spent, cell, np.diff(t))
        np.add.at(driven, cell, sign * np.diff(x))
    data, _, _ = field_of(rows)
    (period,) = data.field.periods
    window = np.ix_(
        int(period.start // 30) + np.arange(len(period.speeds)),
        (data.field.positions // 100).astype(int),
    )
    busy = spent[window] > 3
    assert data.direction == ("increasing" if sign > 0 else "decreasing")
    assert_allclose(period.speeds[busy], driven[window][busy] / spent[window][busy], rtol=0.02)


def test_direction_chooses_among_two_way_traffic():
    rows = [(1, 0, 0), (1, 20, 400), (2, 0, 300), (2, 30, 0)]
    for direction, speed in ((None, 20), ("decreasing", 10)):
        data, _, warnings = field_of(rows, direction)
        assert_allclose(data.field.periods[0].speeds, speed)
        assert "against" in warnings


def test_miles_give_miles_an_hour():
    data, _, _ = field_of([(1, 0, 0), (1, 60, 1)], position_unit="mi", cell_length=None)
    assert (data.speed_unit, data.field.stations[:2]) == ("mph", ("0.025", "0.075"))
    assert_allclose(data.field.periods[0].speeds, 60 * MPH)


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ([(1, 0, 0), (1, 0, 5)], {}, "row 2.*two positions"),
        ([(1, 0, 0), (2, 9, 90)], {}, "two samples"),
        ([(1, 0, 0), (1, 10, 200)], {"position_unit": "km"}, "position_unit"),
        ([(1, 0, 0), (1, 10, 200)], {"cell_length": 1e-9}, "limit.*cell_length"),
    ],
)
def test_unusable_trajectories_say_why(rows, keys, message):
    with pytest.raises(InputError, match=message):
        field_of(rows, **keys)
