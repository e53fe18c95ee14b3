import numpy as np

from sensorproof.sim.history import Fault, History

TIMES = np.arange(6.0)
READINGS = np.column_stack((10 + TIMES, 20 + TIMES))
ALL = np.ones((1, 2), dtype=bool)


def with_faults(*faults):
    return History(np.zeros(1), 6.0, ALL, ALL, faults)


def test_a_constant_history_is_plain_and_distorts_nothing():
    history = History.constant(np.array([True, False]), 6.0)
    assert history.plain
    assert history.mean_down == 1
    assert history.distort(TIMES, READINGS) is READINGS


def test_a_change_holds_for_a_measurement_at_its_instant():
    working = np.array([[1, 1], [0, 1], [0, 0], [1, 1]], dtype=bool)
    history = History(np.array([0, 2, 2.5, 2.75]), 6.0, working, working)
    assert history.visible
    assert not history.plain
    assert history.span_at(TIMES).tolist() == [0, 0, 1, 3, 3, 3]
    assert list(history.split(TIMES)) == [(0, slice(0, 2)), (1, slice(2, 3)), (3, slice(3, 6))]
    assert history.mean_down == (0.5 + 2 * 0.25) / 6


def test_an_unnoticed_outage_repeats_the_last_good_reading():
    working = np.array([[1, 1], [0, 1], [1, 1]], dtype=bool)
    history = History(np.array([0.0, 2, 4]), 6.0, working, np.ones_like(working))
    assert not history.visible
    assert history.distort(TIMES, READINGS).T.tolist() == [
        [10, 11, 11, 11, 14, 15],
        [20, 21, 22, 23, 24, 25],
    ]


def test_a_sensor_stuck_from_before_the_start_repeats_its_first_reading():
    reported = with_faults(Fault(1, -9, 3, stuck=True)).distort(TIMES, READINGS)
    assert reported[:, 1].tolist() == [20, 20, 20, 23, 24, 25]


def test_bias_and_drift_add_up_in_the_unit_of_the_readings():
    history = with_faults(Fault(0, 1, 3, bias=1), Fault(0, -2, 4, drift=0.5))
    assert (history.distort(TIMES, READINGS, 2) - READINGS)[:, 0].tolist() == [2, 5, 6, 5, 0, 0]
