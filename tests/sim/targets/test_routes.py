import itertools

import networkx as nx
import numpy as np
import pytest
import shapely

from sensorproof.scenarios.field import Floor
from sensorproof.sim.targets import routes as module
from sensorproof.sim.targets.ground import distances, spread_over
from sensorproof.sim.targets.routes import Routes, free_area


@pytest.mark.parametrize(("seed", "corners_for_networkx"), [(0, 400), (1, 400), (2, 0)])
def test_routes_are_as_short_as_on_the_full_visibility_graph(
    seed, corners_for_networkx, monkeypatch
):
    monkeypatch.setattr(module, "_CORNERS_FOR_NETWORKX", corners_for_networkx)
    generator = np.random.default_rng(seed)
    obstacles = [
        shapely.multipoints(generator.random((4, 2)) * 40 + generator.random(2) * 60).convex_hull
        for _ in range(7)
    ]
    area = free_area(Floor.of(shapely.box(0, 0, 100, 100), obstacles))
    routes = Routes(spread_over(area, 0, 0)[::330], area)
    nodes = np.vstack([routes.stops[:, :2], shapely.get_coordinates(area)])
    pairs = np.array(list(itertools.combinations(range(len(nodes)), 2)))
    lines = shapely.linestrings(nodes[pairs])
    roomy = area.buffer(1e-6)
    shapely.prepare(roomy)
    clear = shapely.covers(roomy, lines)
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*pairs[clear].T, shapely.length(lines[clear]), strict=True))
    bends = 0
    for start in range(len(routes.stops)):
        truth = nx.single_source_dijkstra_path_length(graph, start)
        for end in np.flatnonzero(routes.piece == routes.piece[start]):
            route = routes.between(start, end)
            bends += len(route) - 2
            assert distances(route)[-1] == pytest.approx(truth[end], abs=0.05)
    assert bends > 50


def test_spread_is_even():
    area = shapely.box(0, 0, 30, 10).difference(shapely.box(10, 2, 20, 10))
    x, y, z = spread_over(area, 1, 2).T
    assert shapely.intersects_xy(area, x, y).all()
    assert (x.mean(), y.mean()) == pytest.approx(area.centroid.coords[0], abs=0.05)
    assert z.mean() == pytest.approx(1.5, abs=0.01)
