import numpy as np
import pytest
import shapely

from sensorproof.scenarios.field import Floor

ROOM = shapely.box(0, 0, 20, 10)


def crossings(floor, source, target):
    ends = np.array([source, target], dtype=float)
    both = floor.crossings(ends, ends)
    assert both[0, 1] == both[1, 0]
    return both[0, 1]


@pytest.mark.parametrize("seed", range(4))
def test_crossings_match_shapely(seed):
    generator = np.random.default_rng(seed)
    # So large that no wall is within its thickness of another, or of a link's end.
    walls = generator.random((60, 2, 2)) * 1e7
    sources, targets = generator.random((8, 2)) * 1e7, generator.random((150, 3)) * 1e7
    floor = Floor((), (), walls)
    links = [[shapely.LineString([a, b[:2]]) for b in targets] for a in sources]
    truth = shapely.intersects(np.array(links)[:, :, None], shapely.linestrings(walls)).sum(axis=2)
    assert (floor.crossings(sources, targets) == truth).all()
    assert (floor.blocked(sources, targets) == (truth > 0)).all()
    rows = generator.integers(8, size=150)
    assert (floor.paired_crossings(sources, rows, targets) == truth[rows, np.arange(150)]).all()


@pytest.mark.parametrize(
    ("source", "target", "walls"),
    [
        ((1, 5), (19, 5), 3),  # two shops that share a wall
        ((5, 5), (1, 5), 0),  # mounted on a shop's wall
        ((0, 0), (20, 0), 0),  # along the outer wall
        ((1, 4), (19, 4), 0),  # along the shop fronts
        ((4, 5), (6, 3), 0),  # grazing a corner
        ((4, 3), (6, 5), 1),  # in through a corner
        ((1, 1), (1, 1), 0),
        ((1, 1), (-3, 1), 1),
    ],
)
def test_special_links(source, target, walls):
    floor = Floor.of(ROOM, [shapely.box(5, 4, 10, 8), shapely.box(10, 4, 15, 8)])
    assert crossings(floor, source, target) == walls


def test_the_two_faces_of_a_wall_count_once():
    assert crossings(Floor.of(ROOM, [shapely.box(9.9, 0, 10.1, 10)]), (1, 5), (19, 5)) == 1


def test_no_links_and_unknown_positions():
    floor, source = Floor.of(ROOM), np.ones((1, 2))
    assert floor.crossings(source, np.empty((0, 2))).shape == (1, 0)
    assert floor.paired_crossings(source, np.empty(0, int), np.empty((0, 2))).shape == (0,)
    assert floor.crossings(source, np.array([[np.nan, 1], [30, 1]])).tolist() == [[0, 1]]


def test_slivers_are_not_walkable():
    shops = [shapely.box(0.1, 0.1, 10, 6), shapely.box(10.2, 0, 20, 6)]
    floor = Floor.of(ROOM, shops, min_width=0.5)
    assert floor.walkable.area == pytest.approx(80, abs=0.1)
    assert floor.contains(np.array([[10.1, 3], [10, 8], [0, 8]])).tolist() == [False, True, True]
