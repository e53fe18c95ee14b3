import numpy as np
import pytest

from sensorproof.core.errors import InputError
from sensorproof.core.streams import Streams
from sensorproof.scenarios.corridor.flow import Traffic

PLAIN = {"on_ramps": [], "off_ramps": [], "bottlenecks": [], "profile": [1], "incidents": 0}


def delay(road, day):
    return (road.free_flow_speed / road.day(Streams(0), day).speeds - 1).mean()


def test_the_built_in_peak_forms_queues_that_clear():
    road = Traffic(incidents=0).road()
    for day in range(10):
        slow = road.day(Streams(0), day).speeds < 0.7 * road.free_flow_speed
        assert not slow[0].any()
        assert not slow[-1].any()
        assert slow.mean(axis=1).max() > 0.05


def test_defaults_do_not_depend_on_units_and_given_keys_do():
    assert Traffic().road(1609.344, 0.44704) == Traffic().road(1, 1)
    road = Traffic(
        length=5, cell_length=0.25, free_flow_speed=90, on_ramps=[{"position": 2, "flow": 900}]
    ).road(1000, 1 / 3.6)
    assert (road.length, road.free_flow_speed) == pytest.approx((5000, 25))
    assert road.positions == pytest.approx(np.arange(125, 5000, 250))
    assert road.on_ramps == ((2000, 0.25),)


def test_a_day_depends_only_on_its_streams_and_number():
    road = Traffic().road()
    period = road.day(Streams(4), 2)
    assert (period.day, period.start, period.duration) == ("3", 2 * 86400 + 16 * 3600, 3 * 3600)
    assert period.speeds.shape == (360, 87)
    assert np.array_equal(period.speeds, road.day(Streams(4), 2).speeds)
    assert not np.array_equal(period.speeds, road.day(Streams(4), 1).speeds)
    assert not np.array_equal(period.speeds, road.day(Streams(4, 1), 2).speeds)


def test_ramps_and_bottlenecks_set_the_flow_along_the_road():
    features = {
        "on_ramps": [{"position": 2000, "flow": 1000}],
        "off_ramps": [{"position": 4000, "share": "25%"}],
        "bottlenecks": [{"position": 11000, "capacity": 2900}],
    }
    road = Traffic(**PLAIN | features, demand=3000, variation=0).road()
    hourly = road.flows(Streams(0)).passed[-1] * 3600
    assert hourly[[5, 20, 35, -1]] == pytest.approx([3000, 4000, 3000, 2900])


def test_demand_varies_from_day_to_day_as_stated():
    road = Traffic(**PLAIN, length=1000, demand=2000, variation=0.1).road()
    means = [road.flows(Streams(1), day).passed[:, 0].mean() * 3600 for day in range(300)]
    assert np.mean(means) == pytest.approx(2000, rel=0.02)
    assert np.std(means) / 2000 == pytest.approx(0.1, rel=0.12)


def test_incidents_come_at_their_rate_and_scaling_keeps_the_earlier_ones():
    road = Traffic(**PLAIN | {"incidents": 0.5}, length=1000, demand=5900, variation=0).road()
    usual, more = (
        np.array([delay(one, day) > 1e-9 for day in range(300)])
        for one in (road, road.scaled(incidents=3))
    )
    assert [usual.mean(), more.mean()] == pytest.approx(1 - np.exp([-0.5, -1.5]), abs=0.07)
    assert more[usual].all()


def test_more_demand_means_more_delay():
    road = Traffic(incidents=0).road()
    light, usual, heavy = (delay(road.scaled(demand=factor), 0) for factor in (0.5, 1, 1.1))
    assert light == pytest.approx(0)
    assert 0.05 < usual < heavy


@pytest.mark.parametrize(
    "keys",
    [
        {"length": 7},
        {"cell_length": 0.1},
        {"cell_length": 20, "length": 100_000},
        {"free_flow_speed": 105},
        {"lane_capacity": 8000},
        {"duration": 3},
        {"days": 1000, "duration": "24 h"},
        {"bottlenecks": [{"position": 12_000, "capacity": 4000}]},
    ],
)
def test_mistakes_name_their_key(keys):
    with pytest.raises(InputError, match=f"scenario.traffic.{next(iter(keys))}"):
        Traffic(**keys).road()
