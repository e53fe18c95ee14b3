import itertools

import numpy as np
import pytest
import simpy

from sensorproof.core.errors import InputError
from sensorproof.sim.failures import base
from sensorproof.sim.failures.base import Network
from sensorproof.sim.failures.crews import Crews
from sensorproof.sim.history import Fault
from tests.sim.failures.playing import bare

SITES = bare([0, 0]).sites


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_the_order_of_simultaneous_events_cannot_matter(order):
    outages, network = [([0], 1, 3), ([0, 1], 3, 5), ([1], 4, 5)], Network(SITES, 8)
    for index in order:
        network.schedule(*outages[index])
    history = network.history()
    down = ~history.working[history.span_at(np.arange(7.0))]
    assert down.T.tolist() == [[0, 1, 1, 1, 1, 0, 0], [0, 0, 0, 1, 1, 0, 0]]


def test_only_what_happens_from_0_to_the_end_is_kept():
    network = Network(SITES, 8, warm_up=5)
    for start, end in ((-4, 0), (-1, 2), (8, 9)):
        network.schedule([int(start == -1)], start, end)
        network.corrupt(Fault(0, start, end))
    history = network.history()
    assert history.starts.tolist() == [0, 2]
    assert history.working.tolist() == [[True, False], [True, True]]
    assert history.faults == (Fault(0, -1, 2),)


def test_a_sensor_is_trusted_until_its_outage_is_noticed():
    network = Network(SITES, 8)
    outage = network.take_down([0], noticed=False)
    network.until(2).callbacks.append(lambda _: outage.notice())
    network.until(5).callbacks.append(lambda _: outage.end())
    history = network.history()
    assert history.working[:, 0].tolist() == [False, False, True]
    assert history.trusted[:, 0].tolist() == [True, False, True]


def test_a_flood_of_events_is_refused_from_inside_a_process(monkeypatch):
    monkeypatch.setattr(base, "MOST_EVENTS", 50)
    network = Network(SITES, 1e9)

    def flicker():
        while True:
            network.take_down([0]).end()
            yield network.env.timeout(1)

    network.env.process(flicker())
    with pytest.raises(InputError, match=r"failures in a replication.*simulation\.duration"):
        network.history()


@pytest.mark.parametrize("order", list(itertools.permutations(range(4))))
def test_crews_take_the_oldest_call_and_then_the_lowest_rank(order):
    env, calls, arrivals = simpy.Environment(), [(3, 0), (1, 1), (1, 2), (2, 3)], {}
    crews = Crews(env, 1)

    def repair(time, rank):
        yield env.timeout(time)
        yield crews.call(time, rank)
        arrivals[rank] = env.now
        yield env.timeout(2)
        crews.release()

    for index in order:
        env.process(repair(*calls[index]))
    env.run()
    assert arrivals == {1: 1, 2: 3, 3: 5, 0: 7}
