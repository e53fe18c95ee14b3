"""Against a real SUMO run, whose speed limits are the truth: 30, then 15, then 25 m/s."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sensorproof.core.errors import InputError
from tests.readers.speeds.speed_reading import read, write

NODES = {"a": (0, 0), "b": (600, 0), "c": (1200, 0), "d": (1800, 0), "exit": (1400, -150)}
EDGES = {"west": "a b 2 30", "mid": "b c 2 15", "east": "c d 2 25", "ramp": "c exit 1 8"}
LOOPS = {"up_0": 200, "up_1": 203, "slow_0": 300, "slow_1": 300, "down_0": -100, "out_0": 100}
LOOP_EDGES = {"up": "west", "slow": "mid", "down": "east", "out": "ramp"}
ROUTES = """<routes>
  <vType id="car" sigma="0" speedDev="0"/>
  <flow id="main" type="car" from="west" to="east" end="240" period="6" departSpeed="max"/>
  <flow id="off" type="car" from="west" to="ramp" begin="3" number="1" departSpeed="max"/>
</routes>"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    programs = Path(pytest.importorskip("sumo").SUMO_HOME) / "bin"
    folder = tmp_path_factory.mktemp("sumo")
    nodes = (f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in NODES.items())
    edge = '<edge id="{}" from="{}" to="{}" numLanes="{}" speed="{}"/>'
    edges = (edge.format(name, *values.split()) for name, values in EDGES.items())
    loops = (
        f'<inductionLoop id="{name}" lane="{LOOP_EDGES[name[:-2]]}{name[-2:]}" pos="{pos}" '
        'period="60" file="loops.xml"/>'
        for name, pos in LOOPS.items()
    )
    write(folder, f"<nodes>{''.join(nodes)}</nodes>", "nodes.xml")
    write(folder, f"<edges>{''.join(edges)}</edges>", "edges.xml")
    write(folder, f"<additional>{''.join(loops)}</additional>", "add.xml")
    write(folder, ROUTES, "routes.xml")
    for program, options in (
        ("netconvert", "-n nodes.xml -e edges.xml -o net.xml"),
        ("sumo", "-n net.xml -r routes.xml -a add.xml -e 290 --fcd-output cars.xml.gz"),
    ):
        command = [programs / program, *options.split(), "--xml-validation", "never"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder


def test_loops_join_lanes_and_follow_the_main_line(run):
    data, _, warnings = read(run / "loops.xml", stations=run / "add.xml", network=run / "net.xml")
    (period,) = data.field.periods
    assert data.field.stations == ("up", "slow", "down_0")
    assert (data.direction, period.step, len(period.speeds)) == ("increasing", 60, 5)
    assert_allclose(data.field.positions, [201.5, 900, 1700], atol=0.5)
    assert_allclose(period.speeds[1:4], [[30, 15, 25]] * 3, rtol=0.02)
    assert "loops out_0" in warnings


def test_loops_along_a_given_route(run):
    keys = {"stations": run / "add.xml", "network": run / "net.xml"}
    assert read(run / "loops.xml", route="west ramp", **keys)[0].field.stations[-1] == "out_0"
    for route, message in (("east west", "does not follow"), ("west eats", "mean 'east'")):
        with pytest.raises(InputError, match=message):
            read(run / "loops.xml", route=route, **keys)


def test_loops_name_the_keys_that_they_need(run):
    with pytest.raises(InputError, match="stations = "):
        read(run / "loops.xml")
    with pytest.raises(InputError, match="network = "):
        read(run / "loops.xml", stations=run / "add.xml")


@pytest.mark.parametrize("with_network", [False, True])
def test_cars_are_followed_across_edges(run, with_network):
    data, facts, warnings = read(
        run / "cars.xml.gz", network=run / "net.xml" if with_network else None
    )
    assert_allclose(data.field.positions, np.arange(50, 1800, 100))
    steady = np.median(data.field.periods[0].speeds[3:8], axis=0)
    assert_allclose(steady[[1, 4, 6, 10, 13, 17]], [30, 30, 15, 15, 25, 25], rtol=0.02)
    assert "west, mid and east" in facts
    assert "edges ramp" in warnings


def test_sumo_is_metric(run):
    with pytest.raises(InputError, match='speed_unit = "m/s"'):
        read(run / "cars.xml.gz", speed_unit="mph")


def test_lanes_combine_by_vehicle_and_a_covered_loop_is_a_queue(tmp_path):
    interval = (
        '<interval begin="0" end="0:01:00" id="{}" nVehContrib="{}" speed="{}" occupancy="{}"/>'
    )
    rows = [("a0", 3, 30, 5), ("a1", 1, 10, 5), ("a2", 0, -1, 0), ("b", 0, -1, 100)]
    files = [
        write(tmp_path, f"<detector>{interval.format(*row)}</detector>", f"{row[0]}.xml")
        for row in rows
    ]
    stations = {"id": ["a0", "a1", "a2", "b"], "position": [0, 0, 0, 500]}
    field = read(files, stations=stations)[0].field
    assert field.stations == ("a", "b")
    assert_allclose(field.periods[0].speeds, [[4 / (3 / 30 + 1 / 10), 0.5]])


def test_a_station_does_not_take_the_name_of_another_loop(tmp_path):
    stations = {"id": ["d1", "d10", "d11"], "position": [0, 500, 500]}
    interval = '<interval begin="0" end="60" id="{}" nVehContrib="1" speed="20"/>'
    text = f"<detector>{''.join(map(interval.format, stations['id']))}</detector>"
    assert read(write(tmp_path, text, "a.xml"), stations=stations)[0].field.stations == (
        "d1",
        "d10",
    )


def cars(*attributes):
    steps = (
        f'<timestep time="{10 * n}"><vehicle id="v" lane="e_0" speed="20" {text}/></timestep>\n'
        for n, text in enumerate(attributes)
    )
    return f"<fcd-export>\n{''.join(steps)}</fcd-export>"


def test_kilometrage_is_used_where_edges_have_one(tmp_path):
    path = write(tmp_path, cars('pos="0" distance="5200"', 'pos="200" distance="5000"'), "a.xml")
    data = read(path, cell_length=100)[0]
    assert (data.field.stations, data.direction) == (("5050", "5150"), "decreasing")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + cars('pos="&b;"'), "entities"),
        (cars('pos="0"')[:-9], "cut short"),
        (cars('pos="0"', 'pos="far"'), "line 3"),
        (cars('x="0"'), "no `pos`"),
        (cars(), "no vehicles"),
    ],
)
def test_broken_output_says_why(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(write(tmp_path, text, "a.xml"))


def test_the_main_line_does_not_turn_back(tmp_path):
    edges = "".join(
        f'<edge id="{e}" from="{e[0]}" to="{e[1]}"><lane id="{e}_0" length="900"/></edge>'
        for e in ("ab", "bc", "cb")
    )
    links = '<connection from="ab" to="bc" dir="s"/><connection from="bc" to="cb" dir="t"/>'
    loops = "".join(f'<inductionLoop id="{e}" lane="{e}_0" pos="100"/>' for e in ("ab", "bc", "cb"))
    interval = '<interval begin="0" end="60" id="{}" nVehContrib="1" speed="20"/>'
    output = f"<detector>{''.join(map(interval.format, ('ab', 'bc', 'cb')))}</detector>"
    data, _, warnings = read(
        write(tmp_path, output, "out.xml"),
        stations=write(tmp_path, f"<additional>{loops}</additional>", "add.xml"),
        network=write(tmp_path, f"<net>{edges}{links}</net>", "net.xml"),
    )
    assert data.field.positions.tolist() == [100, 1000]
    assert "another road or direction" in warnings


def test_mesoscopic_speeds_are_weighted_by_time_spent(tmp_path):
    rows = ['id="a0" sampledSeconds="30" speed="10"', 'id="a1" sampledSeconds="10" speed="30"']
    rows += ['id="a2" sampledSeconds="0"', 'id="b" sampledSeconds="5" speed="22"']
    output = "".join(f'<interval begin="0" end="60" {row}/>' for row in rows)
    stations = {"id": ["a0", "a1", "a2", "b"], "position": [0, 0, 0, 500]}
    data = read(write(tmp_path, f"<detector>{output}</detector>", "a.xml"), stations=stations)[0]
    assert_allclose(data.field.periods[0].speeds, [[15, 22]])


@pytest.mark.parametrize("output", ["p.xml", "p.csv", "q.csv --output.column-header plain"])
def test_parked_cars_are_not_traffic_in_xml_or_csv(run, output):
    stop = '<route edges="west mid"/><stop lane="west_0" endPos="350" duration="200" parking="1"/>'
    write(
        run,
        ROUTES.replace("</routes>", f'<vehicle id="p" depart="4">{stop}</vehicle></routes>'),
        "p.rou",
    )
    options = f"-n net.xml -r p.rou -e 290 --xml-validation never --fcd-output {output}"
    program = Path(pytest.importorskip("sumo").SUMO_HOME) / "bin" / "sumo"
    subprocess.run([program, *options.split()], cwd=run, check=True, capture_output=True)
    data, facts, _ = read(run / output.split()[0])
    assert_allclose(data.field.periods[0].speeds[2:6, 3], 30, rtol=0.02)
    assert "parked off the road (1 did)" in facts


def test_a_car_that_stands_in_its_lane_is_traffic(tmp_path):
    path = write(
        tmp_path,
        cars(*(f'pos="{at}"' for at in (0, 150, 150, 150, 300))).replace('speed="20"', 'speed="0"'),
        "a.xml",
    )
    assert read(path, cell_length=100)[0].field.periods[0].speeds.min() < 5
