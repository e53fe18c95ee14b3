import itertools

import numpy as np
import pytest

from sensorproof.core.errors import InputError, Notes
from tests.sim.failures.playing import (
    assert_mean,
    bare,
    chance_all_work,
    marginals,
    play,
    prepare,
    shares_down,
    states,
    time_shares,
)


def assert_states(histories, truth):
    """`truth` has the chance of each set of sensors down, by its bits."""
    codes = 2 ** np.arange(histories[0].working.shape[1])
    seen = time_shares(histories, lambda h: np.eye(len(truth))[~h.working @ codes]).mean(axis=0)
    assert np.all(np.abs(seen - truth) <= 4 * np.sqrt(truth / len(histories)))


def test_independent_sites_fail_alone_at_scaled_rates():
    scenario = bare([0.1, 0.2, 0.7])
    down = shares_down(play(scenario, prepare(scenario, model="independent", scale=2)))
    assert_mean(down, [0.2, 0.4, 1])
    assert_mean(down[:, 0] * down[:, 1], 0.08)
    replaced = prepare(scenario, model="independent", p_fail="30%")
    assert marginals(replaced.causes, 3) == pytest.approx(0.3)
    assert not shares_down(play(scenario, prepare(scenario, model="none"), replications=5)).any()


@pytest.mark.parametrize("repair", [None, 2])
def test_cable_matches_an_enumeration_of_cuts(repair):
    cuts, truth = [0.2, 0.1, 0.15, 0.25, 0.1], np.zeros(32)
    codes, p_fail = 2 ** np.arange(5), np.zeros(5)
    for cut, chance in states(cuts):
        down = np.array([cut[:2].any(), cut[1], cut[2], cut[2:4].any(), cut[2:].any()])
        truth[down @ codes] += chance
        p_fail += chance * down
    scenario = bare(p_fail)
    model = prepare(scenario, model="cable", hub=1.5, repair=repair)
    assert [cause.probability for cause in model.causes[:5]] == pytest.approx([0.1, 0.2, *cuts[2:]])
    histories = play(scenario, model, duration=2, replications=500)
    assert_states(histories, truth)


def test_cable_keeps_a_p_fail_that_cuts_cannot_explain():
    notes, p_fail = Notes(), [0.1, 0.5, 0.2, 1]
    model = prepare(bare(p_fail), notes, model="cable", hub=0)
    assert marginals(model.causes, 4) == pytest.approx(p_fail)
    assert "Site s1 " in notes.warnings[0]
    assert "serve 0 and 4 of the sites" in notes.facts[0]


@pytest.mark.parametrize(
    "keys",
    [
        {"model": "independent", "scale": 3},
        {"model": "cable", "hub": 0},
        {"model": "regional"},
        {"model": "lifetime"},
        {"model": "silent"},
    ],
)
def test_a_stress_that_can_break_nothing_is_warned_of(keys):
    notes = Notes()
    prepare(bare([0, 0]), notes, model="independent")
    assert not notes.warnings
    prepare(bare([0, 0]), notes, **keys)
    assert "Nothing fails" in notes.warnings[0]


@pytest.mark.parametrize("seed", range(6))
def test_common_causes_keep_every_p_fail_and_correlate(seed):
    random = np.random.default_rng(seed)
    scenario = bare(random.uniform(0.05, 0.9, 9), random.random((9, 1 + seed % 3)))
    ids = np.array(scenario.sites.ids)
    groups = {name: random.choice(ids, 4).tolist() for name in "abc"}
    parents = ["hub", *(random.choice(ids[:row]) for row in range(1, 9))]
    for keys in (
        {"model": "groups", "groups": groups},
        {"model": "regional", "radius": 0.4},
        {"model": "topology", "edges": {"from": parents, "to": ids}, "failing": "both"},
    ):
        notes = Notes()
        causes = prepare(scenario, notes, share=random.choice([0.5, 1]), **keys).causes
        assert marginals(causes, 9) == pytest.approx(scenario.sites.p_fail)
        assert chance_all_work(causes, range(9)) > 1.01 * np.prod(1 - scenario.sites.p_fail)
        assert not notes.warnings


def test_groups_from_a_table_on_top_of_p_fail():
    table = {
        "site": ["s0", "s1", "s1", "s2"],
        "group": ["a", "a", "b", ""],
        "p_outage": [0.2] + [""] * 3,
    }
    keys = {"model": "groups", "file": table, "p_outage": 0.5}
    causes = prepare(bare([0.1] * 3), keep_p_fail=False, **keys).causes
    assert 1 - marginals(causes, 3) == pytest.approx([0.8 * 0.9, 0.8 * 0.5 * 0.9, 0.9])
    notes = Notes()
    assert marginals(prepare(bare([0.1] * 3), notes, **keys).causes, 3) == pytest.approx(
        [0.2, 0.6, 0.1]
    )
    assert "s0 and s1 down for more than" in notes.warnings[0]


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("apart", [0, 0.5, 1, 1.5, 2.3])
def test_regional_outages_follow_the_overlap_of_two_discs(dimensions, apart):
    way = {1: [1], 2: [0.6, 0.8], 3: [0.6, 0.8, 5]}[dimensions]
    scenario = bare([0, 0], np.outer([0, 1000 * apart], way), unit="km")
    causes = prepare(scenario, model="regional", radius=1, p_outage=0.3).causes
    half = min(apart / 2, 1)
    lens = 2 / np.pi * (np.arccos(half) - half * np.sqrt(1 - half**2))
    shared = 2 - np.log(chance_all_work(causes, [0, 1])) / np.log(0.7)
    assert marginals(causes, 2) == pytest.approx(0.3)
    assert shared == pytest.approx(1 - half if dimensions == 1 else lens, abs=0.05)


def cut_off(links, hubs, broken_links, broken_nodes, count):
    fed = set(hubs) - broken_nodes
    for _ in links:
        for ends in itertools.compress(links, ~broken_links):
            if fed & set(ends):
                fed |= set(ends) - broken_nodes
    return np.array([f"s{row}" not in fed for row in range(count)])


NETWORKS = {
    "tree": ("hub-j j-s0 j-s1 s1-s2 hub-s3", ["hub"], "edges"),
    "ring and spur": ("hub-s0 s0-s1 s1-s2 s2-hub s1-s3", ["hub"], "edges"),
    "two hubs, a doubled link": ("a-s0 s0-s1 s1-b s1-s2 s1-s2 s2-s3", ["a", "b"], "edges"),
    "relays": ("s0-s1 s0-s2 s1-s3 s2-s3", ["s0"], "nodes"),
    "bridge": ("s0-s1 s0-s2 s1-s2 s1-s3 s2-s3", ["s0"], "both"),
}


@pytest.mark.parametrize(("name", "repair"), [*((name, None) for name in NETWORKS), ("relays", 1)])
def test_topology_matches_an_enumeration_of_broken_parts(name, repair):
    text, hubs, failing = NETWORKS[name]
    links = [link.split("-") for link in text.split()]
    nodes = sorted({*itertools.chain(*links)}) if failing != "edges" else []
    codes, truth, common = 2 ** np.arange(4), np.zeros(16), np.zeros(4)
    for broken, chance in states([0.2 * (failing != "nodes")] * len(links) + [0.2] * len(nodes)):
        dead = set(itertools.compress(nodes, broken[len(links) :]))
        down = cut_off(links, hubs, broken[: len(links)], dead, 4)
        truth[down @ codes] += chance
        common += chance * down
    edges = dict(zip(("from", "to"), zip(*links, strict=True), strict=True))
    keys = {"edges": edges, "hubs": hubs, "failing": failing, "p_outage": 0.2, "repair": repair}
    scenario = bare([0] * 4)
    histories = play(scenario, prepare(scenario, model="topology", **keys), replications=400)
    assert_states(histories, truth)
    own = prepare(bare([0.7] * 4), model="topology", **keys).causes[-4:]
    assert (1 - common) * (1 - marginals(own, 4)) == pytest.approx(0.3)


def test_a_long_ring_keeps_p_fail_by_sampling():
    scenario, notes = bare([0.3] * 29), Notes()
    ring = ["hub", *scenario.sites.ids, "hub"]
    edges = {"from": ring[:-1], "to": ring[1:], "p_fail": [0.02] * 30}
    own = prepare(scenario, notes, model="topology", edges=edges).causes[-29:]
    steps = np.arange(1, 30)
    common = (1 - 0.98**steps) * (1 - 0.98 ** (30 - steps))
    assert (1 - common) * (1 - marginals(own, 29)) == pytest.approx(0.7, abs=0.002)
    assert "fixed sample" in " ".join(notes.facts)


def test_a_node_with_its_own_chance_fails_though_only_edges_do():
    edges = {"from": ["hub", "box", "box"], "to": ["box", "s0", "s1"]}
    nodes, notes = {"id": ["box"], "p_outage": [0.25]}, Notes()
    model = prepare(bare([0] * 3), notes, model="topology", edges=edges, nodes=nodes)
    assert marginals(model.causes, 3) == pytest.approx([0.25, 0.25, 0])
    assert "s2 is not in" in notes.warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": "groups"}, "no site is in a group"),
        ({"model": "groups", "groups": {"a": ["s7"]}}, r"groups\.a: there is no site 's7'"),
        ({"model": "groups", "file": {"site": ["s7"], "group": ["a"]}}, "row 1.*no site 's7'"),
        (
            {"model": "groups", "file": {"id": ["s0", "s1"], "group": [1, 1], "p_outage": [0, 1]}},
            "one chance",
        ),
        ({"model": "topology", "edges": {"from": ["Hub"], "to": ["s0"]}}, "Did you mean 'Hub'"),
        ({"model": "topology", "edges": {"from": ["hub"], "to": ["x"]}}, "no node is a site"),
        ({"model": "topology", "edges": {"from": ["hub", "x"], "to": ["s0", "s1"]}}, "site s1 to"),
        ({"model": "cable", "hub": [1, 2]}, "one position"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(InputError, match=message):
        prepare(bare([0.1] * 2), **keys)
