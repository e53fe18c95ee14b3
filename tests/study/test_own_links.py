"""The user's own links, in every form, against geometry, enumeration and published values."""

import itertools

import numpy as np
import pytest
from scipy import io, sparse
from scipy.spatial.distance import cdist

import sensorproof as sp
from sensorproof.formats.pairs import bulk
from sensorproof.optimize.neighbours import neighbouring_sites

SIGNALS = np.array([[0.5, 0, 1], [0, 2, 0.25]])
LONG = "site,point,signal\ns3,p2,0.25\ns1,p1,0.5\ns3,p1,1\ns2,p2,2\n"
COVERS = {"site": ["a", "a", "b", "c"], "point": ["p", "q", "q", "r"]}


def written(path, text):
    path.write_text(text)
    return path


def test_every_form_gives_the_same_links(tmp_path):
    np.save(tmp_path / "dense.npy", SIGNALS)
    sparse.save_npz(tmp_path / "sparse.npz", sparse.csr_array(SIGNALS))
    io.mmwrite(tmp_path / "market.mtx", sparse.coo_array(SIGNALS))
    wide = written(tmp_path / "wide.csv", "point,s3,s1,s2\np1,1,0.5,\np2,0.25,0,2\n")
    turned = written(tmp_path / "turned.csv", "site,p1,p2\ns1,0.5,\ns2,,2\ns3,1,0.25\n")
    sources = [
        {"path": written(tmp_path / "long.csv", LONG)},
        {"matrix": SIGNALS},
        {"matrix": sparse.csc_matrix(SIGNALS.T), "rows": "sites"},
        {"path": turned, "rows": "sites"},
        *({"path": tmp_path / name} for name in ("dense.npy", "sparse.npz", "market.mtx", wide)),
    ]
    for source in sources:
        scenario = sp.build_scenario("coverage", links=source | {"values": "signal"})
        assert (scenario.sites.ids, scenario.points.ids) == (("s1", "s2", "s3"), ("p1", "p2"))
        assert (scenario.contributions.toarray() == SIGNALS).all()


def test_a_matrix_follows_the_order_of_the_tables():
    sites = {"id": ["z", "a"], "cost": [1, 5]}
    scenario = sp.build_scenario("coverage", links=np.array([[1, 0], [1, 1]]), sites=sites)
    assert sp.find_design(scenario).sensors == (sp.Sensor("z"),)


def test_the_reader_of_large_files_agrees_and_leaves_faults_to_the_other(tmp_path, monkeypatch):
    monkeypatch.setattr(bulk, "LEAST_BYTES", 40)
    for text in (LONG, LONG.replace(",", ";").replace(".", ","), LONG.replace("\n", "\r\n")):
        scenario = sp.build_scenario("coverage", links=written(tmp_path / "links.csv", text))
        assert (scenario.contributions.toarray() == SIGNALS).all()
    zeros = written(
        tmp_path / "links.csv", "site,point,note\n01,1.10,a\n1,1.1,b\n2,1.1,c\n2,1.10,d\n"
    )
    scenario = sp.build_scenario("coverage", links={"path": zeros, "values": "covers"})
    assert (set(scenario.sites.ids), set(scenario.points.ids)) == (
        {"01", "1", "2"},
        {"1.1", "1.10"},
    )
    for line, words in [("s1,p2,high", "row 6"), ("s1,p2,0,5", "4 cells"), ("s1,p1,3", "row 3")]:
        with pytest.raises(sp.InputError, match=words):
            sp.build_scenario("coverage", links=written(tmp_path / "links.csv", LONG + line))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sites": {"id": ["a", "b"]}}, "site 'c' is not in scenario.sites"),
        ({"points": {"id": ["p", "q", "r "], "x": [1, 2, 3]}}, "no column 'y'"),
        ({"links": {"site": ["a", "a"], "point": ["p", "p"]}}, "site 'a' and point 'p' repeats"),
        ({"links": SIGNALS}, "0.5 is neither 0 nor 1"),
        ({"links": np.eye(2), "sites": {"id": ["a"]}}, "2 × 2, but there are 1 sites"),
        ({"links": COVERS | {"distance": [1, 2, 3, 4]}}, "no types"),
        ({"links": COVERS | {"signal": [-60, -70, -80, -60]}}, "threshold"),
        ({"links": COVERS | {"signal": [1] * 4, "distance": [1] * 4}}, "Choose one"),
    ],
)
def test_faults_are_named(keys, words):
    with pytest.raises(sp.InputError, match=words):
        sp.build_scenario("coverage", **{"links": COVERS} | keys)


@pytest.mark.parametrize("kind", ["coverage", "detection"])
@pytest.mark.parametrize(
    "stress",
    [
        {"targets": {"model": "waypoint"}},
        {"failures": {"model": "regional"}},
        {"failures": {"model": "cable", "hub": [0, 0]}},
        {"noise": {"model": "gaussian", "sd": 1}},
    ],
)
def test_a_stress_that_needs_geometry_is_refused(kind, stress):
    scenario = sp.build_scenario(kind, links=COVERS, p_fail=0.1)
    with pytest.raises(sp.InputError, match=r"needs coordinates|changes distances"):
        sp.simulate(scenario, {"name": "a", "sensors": ["a"]}, [{"name": "s", **stress}])


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "coverage", "types": [{"name": "a", "range": 30}]},
        {"kind": "detection", "decay": 0.05},
    ],
)
def test_distances_as_links_give_what_coordinates_give(keys):
    random = np.random.default_rng(0)
    sites, points = random.uniform(200, 240, (6, 2)), random.uniform(200, 240, (9, 2))
    tables = {
        key: {"id": [f"{key[0]}{n + 1}" for n in range(len(at))], "x": at[:, 0], "y": at[:, 1]}
        for key, at in (("sites", sites), ("points", points))
    }
    links = {"matrix": cdist(points, sites) / 0.3048, "values": "distance"}
    feet = (
        {"types": [{"name": "a", "range": 30 / 0.3048}]}
        if "types" in keys
        else {"decay": 0.05 * 0.3048}
    )
    located = sp.build_scenario(**keys, **tables, p_fail=0.2)
    linked = sp.build_scenario(**keys | feet, links=links, p_fail=0.2, unit="ft")
    assert linked.expected((0, 2, 3)) == pytest.approx(located.expected((0, 2, 3)))
    design = {"name": "given", "sensors": ["s1", "s3", "s4"]}
    stresses = [[{"name": "s", "noise": {"model": "gaussian", "sd": sd}}] for sd in (5, 5 / 0.3048)]
    first, second = (
        [row.realized for row in sp.simulate(own, design, stress, replications=5).comparisons]
        for own, stress in zip((located, linked), stresses, strict=True)
    )
    assert second == pytest.approx(first)


@pytest.mark.parametrize("kind", ["coverage", "detection"])
def test_best_matches_enumeration_without_coordinates(kind):
    random = np.random.default_rng(1)
    chances = random.uniform(0.3, 1, (14, 9)) * (random.random((14, 9)) < 0.4)
    links = {"matrix": chances, "values": "probability"}
    if kind == "coverage":
        links, chances = links | {"threshold": 0.3}, chances > 0
    design = sp.find_design(
        sp.build_scenario(kind, links=links, p_fail=0.2), method="best", count=3
    )
    trios = itertools.combinations(range(9), 3)
    most = max(1 - (1 - 0.8 * chances[:, own]).prod(axis=1).mean() for own in trios)
    assert (design.status, design.objective) == ("optimal", pytest.approx(most))


def test_sites_that_share_links_are_neighbours():
    links = np.array([[1, 0, 0, 1], [1, 0, 0, 1], [0, 1, 1, 0], [1, 1, 0, 0]])
    near = neighbouring_sites(sp.build_scenario("coverage", links=links), np.arange(4), 2)
    assert near.tolist() == [[0, 3], [1, 2], [2, 1], [3, 0]]


def test_backup_matches_enumeration():
    links = np.random.default_rng(2).random((25, 10)) < 0.45
    levels = {
        own: links[:, own].sum(axis=1)
        for n in range(1, 7)
        for own in itertools.combinations(range(10), n)
    }
    size, twice = min((len(own), -(n > 1).sum()) for own, n in levels.items() if n.all())
    design = sp.find_design(sp.build_scenario("coverage", links=links), method="backup")
    assert (design.status, design.cost, design.objective) == ("optimal", size, -twice)


@pytest.mark.slow
def test_a_study_without_coordinates_runs_to_its_report(tmp_path):
    scenario = sp.build_scenario("coverage", links=COVERS, p_fail=0.2)
    tuned = {"name": "tuned", "method": "feedback", "start": "cover", "time_limit": 1}
    sp.simulate(scenario, [{"name": "cover"}, tuned], replications=20, out=tmp_path, workers=1)
    assert "Where the sensors go" not in (tmp_path / "report.html").read_text("utf-8")
    stored = sp.find_design(scenario, sensors=tmp_path / "designs" / "cover.csv")
    assert stored.sensors == (sp.Sensor("a"), sp.Sensor("c"))


@pytest.mark.realdata
def test_san_francisco(real_data):
    folder = real_data / "spopt-sf"
    [roads], [tracts] = folder.glob("SF_network*"), folder.glob("SF_demand*")
    links = {"path": roads, "columns": {"site": "name", "point": "DestinationName"}}
    points = {"path": tracts, "columns": {"id": "NAME", "demand": "POP2000"}}
    plain = sp.build_scenario("coverage", links=links | {"threshold": 5000})
    peopled = sp.build_scenario("coverage", links=links | {"threshold": 5000}, points=points)
    median = sp.build_scenario(
        "impact",
        impacts={"path": roads, "columns": {"site": "name", "event": "DestinationName"}},
        events={"path": tracts, "columns": {"id": "NAME", "weight": "POP2000"}},
        max_sensors=4,
    )
    for design, value in [
        (sp.find_design(plain), 8),
        (sp.find_design(plain, method="backup"), 145),
        (sp.find_design(peopled, method="best", count=4), 875_247 / peopled.points.demand.sum()),
        (sp.find_design(median), 2982.127),
    ]:
        assert (design.status, design.objective) == ("optimal", pytest.approx(value, rel=2e-7))


def test_a_listed_pair_without_a_value_is_reported():
    links = {"site": ["a", "a", "b"], "point": ["p", "q", "q"], "probability": [0.5, 0.5, None]}
    with pytest.warns(UserWarning, match="1 of 3 listed pairs have no probability"):
        scenario = sp.build_scenario("detection", links=links)
    assert scenario.expected((0, 1))["detection_probability"] == pytest.approx(0.5)
