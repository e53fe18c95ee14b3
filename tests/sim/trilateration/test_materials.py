"""Materials and heights of walls, in the formula, the simulator and its link statistics."""

import math

import numpy as np
import pytest
import shapely

from sensorproof.core.errors import InputError
from sensorproof.core.streams import Streams
from sensorproof.scenarios.field import Floor
from sensorproof.scenarios.field.materials import Material, built_in
from sensorproof.sim.trilateration.noise import GaussianRanging, Rssi
from tests.scenarios.field import helpers
from tests.sim.trilateration.test_simulator import field, measure, simulate

ANCHORS = [(1, 2, 3), (1, 8, 3), (19, 5, 3), (12, 1, 3)]


@pytest.fixture
def plan(tmp_path):
    """Glass at x = 5, a wall of the user's own at 10, and low concrete at 15."""
    walls = [
        helpers.feature("LineString", [[x, 0], [x, 10]], **properties)
        for x, properties in (
            (5, {"type": "window"}),
            (10, {"color": "red"}),
            (15, {"material": "concrete", "height": 2}),
        )
    ]
    return {
        "path": helpers.geojson(tmp_path, helpers.box(0, 0, 20, 10), *walls),
        "materials": {"lead": {"loss_db": 9, "excess": 0.5}},
        "wall_types": [{"select": {"colour": "red"}, "material": "lead"}],
    }


def test_defaults_follow_the_recommendations_own_attenuation_rate():
    conductivity, index = 0.0462 * 5**0.7822, math.sqrt(5.24)
    absorbed = 1636 * conductivity / index * 0.2
    reflected = -20 * math.log10(4 * index / (1 + index) ** 2)
    assert built_in(5)["concrete"].loss_db == pytest.approx(absorbed + reflected, abs=0.15)


def test_light_passes_glass_and_links_clear_low_walls(plan):
    floor = helpers.field(floor=plan).floor
    targets = np.array([[7, 5, 1.0], [12, 5, 1], [16, 5, 1], [19, 5, 1.8]])
    source = np.array([[1, 5, 3.0]])
    assert floor.blocked(source, targets).tolist() == [[False, True, True, True]]
    assert floor.crossings(source, targets).tolist() == [[1, 2, 3, 2]]
    assert 3 * floor.plain_walls(source, targets)[0] == pytest.approx([1.9, 10.9, 25.4, 10.9])
    assert floor.crossings(source[:, :2], targets[:, :2]).tolist() == [[1, 2, 3, 3]]
    with pytest.raises(InputError, match="Did you mean 'brick'"):
        helpers.field(floor=plan | {"material": "bricks"})


def test_losses_match_plain_geometry():
    rng = np.random.default_rng(1)
    walls, heights = rng.uniform(0, 40, (12, 2, 2)), rng.uniform(1, 4, 12)
    materials = tuple(Material(str(row), loss) for row, loss in enumerate(range(1, 13)))
    floor = Floor((), (), walls, None, materials, np.arange(12), heights)
    sources, targets = rng.uniform(0, (40, 40, 4), (2, 12, 3))
    losses, compared = 3 * floor.plain_walls(sources, targets), 0
    for (row, column), loss in np.ndenumerate(losses):
        link = shapely.LineString([sources[row, :2], targets[column, :2]])
        met = shapely.intersection(link, shapely.linestrings(walls))
        rows = np.flatnonzero(~shapely.is_empty(met))
        share = shapely.line_locate_point(link, met[rows], normalized=True)
        apart = np.diff(np.sort(share)).min(initial=1) * link.length > 0.4
        if apart and shapely.distance(link.boundary, shapely.linestrings(walls)).min() > 0.05:
            z = sources[row, 2] + share * (targets[column, 2] - sources[row, 2])
            assert loss == pytest.approx((rows + 1)[z <= heights[rows]].sum())
            compared += 1
    assert compared > 80


def test_formula_simulator_and_statistics_agree(plan):
    floor = helpers.field(floor=plan).floor
    points = np.array([[7, 5, 1.0], [16, 5, 1], [19, 8, 1.8]])
    scenario = field(ANCHORS, points, floor=floor, wall_factor=1.4, max_range=50)
    expected = scenario.expected((0, 1, 2, 3))["accuracy"]
    assert measure(simulate(scenario))["accuracy"] == pytest.approx(expected)

    far, first = points[1:2], np.zeros(1, np.int64)
    length = math.dist(ANCHORS[0], far[0])
    scenario = field(ANCHORS, points, floor=floor)
    for noise, bias in (
        (GaussianRanging(sd=0), 0.015 + 0.5 + 0.258),
        (Rssi(exponent=2, shadowing_db=0, fading_db=0), length * (10 ** (25.4 / 20) - 1)),
    ):
        simulator = simulate(scenario, noise=noise)
        assert simulator.link_statistics(far, first, first).bias == pytest.approx(bias)
        assert simulator.read_at(Streams(1), first, far).item() == pytest.approx(length + bias)
