from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components, shortest_path

from sensorproof.core.errors import InputError
from sensorproof.scenarios.field import Floor
from sensorproof.scenarios.trilateration.synchronisation import Synchronisation, SyncNetwork
from sensorproof.sim.history import Fault, History
from tests.sim.trilateration.test_simulator import changing, measure, ranges_by_anchor, simulate
from tests.sim.trilateration.test_techniques import MANY, distances, venue

CELL = [(20, 0), (28, 0), (20, 8), (28, 8)]
CHAIN = [(0, 0), (10, 0), *CELL]
"""A master, a relay, and a cell that only the relay reaches."""
RELAYED = {"sync": {"masters": "s0", "range": 11.5}}


@given(st.integers(0, 10**6), st.sampled_from([(), (0,), (2, 5)]), st.sampled_from([None, 1, 2]))
def test_hops_are_shortest_paths_through_working_anchors(seed, masters, max_hops):
    generator = np.random.default_rng(seed)
    sites, working = generator.uniform(0, 30, (14, 2)), generator.random(14) < 0.8
    rule = Synchronisation(masters, 10.0, max_hops)
    tree = SyncNetwork(rule, sites, np.arange(14), None).tree(working)
    linked = (distances(sites, sites) <= 10) & np.outer(working, working)
    roots = [m for m in masters if working[m]] if masters else np.flatnonzero(tree.hops == 0)
    hops = shortest_path(linked, unweighted=True)[roots].min(axis=0, initial=np.inf)
    assert tree.hops.tolist() == np.where(hops <= (max_hops or 99), hops, -1).tolist()
    led = np.flatnonzero(tree.hops > 0)
    assert linked[led, tree.source[led]].all()
    assert (tree.hops[tree.source[led]] == tree.hops[led] - 1).all()
    if not masters and not max_hops:
        assert (tree.hops >= 0).sum() == np.bincount(connected_components(linked)[1][working]).max()


def test_a_lost_master_or_relay_takes_the_cell_down():
    states = [[1] * 6, [0, 1, 1, 1, 1, 1], [1, 0, 1, 1, 1, 1], [1] * 6]
    history = changing([0, 30, 60, 90], states)
    shares = [
        measure(simulate(venue("tdoa", CHAIN, [(23, 3)], **keys)), history)["fix_share"]
        for keys in (RELAYED, {"sync": {"range": 11.5}}, {"sync": "wired"})
    ]
    assert shares == [0.5, 1, 1]


def test_a_wall_cuts_anchors_off_and_the_design_is_warned_of():
    floor = Floor.of(shapely.box(-1, -1, 30, 9), walls=[shapely.LineString([(15, -1), (15, 9)])])
    scenario = replace(venue("tdoa", CHAIN, [(23, 3)], sync={"masters": "s0"}), floor=floor)
    assert measure(simulate(scenario))["no_fix_share"] == 1
    assert "4 of its 6 anchors have no path" in scenario.caveats(tuple(range(6)))[0]
    assert scenario.constraints.required == (0,)


def test_clock_errors_add_up_along_the_hops_and_are_shared_downstream():
    simulator = simulate(venue("tdoa", CHAIN, [(23, 3)], **RELAYED), clock_error=1, **MANY)
    errors = ranges_by_anchor(simulator) - distances(CHAIN, (23, 3))
    shared_hops = [
        [1, 1, 1, 1, 1],
        [1, 2, 2, 2, 2],
        [1, 2, 3, 2, 2],
        [1, 2, 2, 3, 2],
        [1, 2, 2, 2, 3],
    ]
    covariance = np.cov((errors[:, 1:] - errors[:, :1]).T) / 0.299792458**2
    assert covariance == pytest.approx(np.array(shared_hops), abs=0.15)


def test_a_faulty_relay_passes_its_offset_on():
    simulator = simulate(venue("tdoa", CHAIN, [(23, 3)], **RELAYED), anchors="all")
    working = np.ones((1, 6), bool)
    history = History(np.zeros(1), 120.0, working, working, (Fault(1, 0, 120, bias=2.0),))
    errors = ranges_by_anchor(simulator, history)[0] - distances(CHAIN, (23, 3))[0]
    assert errors - errors[0] == pytest.approx([0, 2, 2, 2, 2, 2])


def test_keys_of_another_technique_are_refused():
    with pytest.raises(InputError, match="ranging does not use this key"):
        venue("ranging", CELL, [(23, 3)], sync="wired")
