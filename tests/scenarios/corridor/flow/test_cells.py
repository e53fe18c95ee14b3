"""Cases whose answers follow from kinematic wave theory by hand."""

import numpy as np
import pytest

from sensorproof.formats.speeds.field import SLOWEST
from sensorproof.scenarios.corridor.flow.cells import Cells, transmit

# Critical density 0.06 a metre; backward waves at 1.5 / (0.36 - 0.06) = 5 m/s.
CELLS = Cells(50, 25, capacity=1.5, jam_density=0.36, ramp_capacity=0.5, ramp_priority=0.25)
STEP = 10.0


def run(rows, arrivals, limits=(), exits=(), count=100):
    def spread(values, default):
        table = np.full((rows, count + 1), default)
        for boundary, value in dict(values).items():
            table[:, boundary] = value
        return table

    return transmit(CELLS, STEP, spread(arrivals, 0.0), spread(exits, 0.0)[0], spread(limits, 9.0))


def test_free_flow_crosses_in_length_over_speed():
    flows = run(40, {0: 1.0})
    assert flows.speeds == pytest.approx(25)
    assert flows.passed[:, -1] == pytest.approx(1.0 * (np.arange(40) >= 5000 / 25 / STEP))


def test_a_queue_grows_at_the_shock_speed_and_discharges_at_the_bottlenecks_capacity():
    flows = run(200, {0: 1.25}, {90: 0.9})
    arriving, queued = 1.25 / 25, 0.36 - 0.9 / 5

    def tail(row):
        return 4500 - 50 * ((flows.densities[row, :90] - arriving) / (queued - arriving)).sum()

    shock = (0.9 - 1.25) / (queued - arriving)
    assert (tail(149) - tail(49)) / 1000 == pytest.approx(shock, rel=1e-6)
    first_slow = np.argmax(flows.speeds[149] < 15)
    assert first_slow * 50 == pytest.approx(4500 + shock * (1500 - 4500 / 25), abs=50)
    assert flows.passed[30:, -1] == pytest.approx(0.9)
    assert flows.speeds[-1, 80] == pytest.approx(0.9 / queued)
    assert flows.speeds[:, 90:] == pytest.approx(25)


def test_a_closure_clears_at_capacity_when_queueing_theory_says():
    closed = (np.arange(150) >= 30) & (np.arange(150) < 60)
    flows = run(150, {0: 1.0}, {90: np.where(closed, 0, 9)})
    # 300 vehicles queue, and the queue shrinks by 0.5 a second: 60 rows.
    assert flows.passed[60:116, 90] == pytest.approx(1.5, rel=1e-3)
    assert flows.passed[124:, 90] == pytest.approx(1.0, rel=1e-3)
    assert flows.speeds[59, 89] == SLOWEST


@pytest.mark.parametrize(
    ("road", "ramp", "road_gets", "ramp_gets"),
    [(1.4, 0.5, 0.9, 0.3), (1.4, 0.1, 1.1, 0.1), (0.8, 0.5, 0.8, 0.4), (0.3, 0.9, 0.3, 0.5)],
)
def test_a_merge_shares_by_priority_and_wastes_no_room(road, ramp, road_gets, ramp_gets):
    flows = run(300, {0: road, 50: ramp}, {50: 1.2})
    assert flows.passed[-1, 49] == pytest.approx(road_gets)
    assert flows.passed[-1, 50] == pytest.approx(road_gets + ramp_gets)


def test_a_queue_holds_back_those_who_would_leave():
    flows = run(400, {0: 1.4}, {80: 0.6}, {50: 0.25})
    assert flows.exited[15, 50] == pytest.approx(0.35)
    assert flows.exited[-1, 50] == pytest.approx(0.2)


@pytest.mark.parametrize("seed", range(5))
def test_vehicles_are_conserved_and_densities_stay_physical(seed):
    random = np.random.default_rng(seed)
    arrivals = {b: random.uniform(0, 2 if b == 0 else 0.7, 200) for b in (0, 20, 55, 100)}
    limits = {b: random.uniform(0, 1.5, 200) for b in random.integers(0, 101, 4)}
    flows = run(200, arrivals, limits, {b: random.uniform(0, 0.4) for b in (20, 70, 100)})
    gone = STEP * (flows.passed[:, -1].sum() + flows.exited.sum())
    present = 50 * flows.densities[-1].sum() + flows.waiting.sum()
    assert gone + present == pytest.approx(STEP * sum(map(sum, arrivals.values())), rel=1e-10)
    assert -1e-12 <= flows.densities.min() <= flows.densities.max() <= 0.36 + 1e-12
