import numpy as np
import pytest
from pydantic import ValidationError
from pyproj import Geod

from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.tables import Column
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.field import Layout, grid_layout
from sensorproof.scenarios.sites import Sites
from tests.scenarios.field.helpers import PlainSettings, field

SITES = {"id": ["s10", "s2", "s1"], "x": [10, 2, 1], "y": [0, 5, 0]}
POINTS = {"id": ["b", "a"], "x": [3, 4], "y": [1, 2]}
DEGREES = {"id": ["a", "b"], "x": [-122.39, -122.389], "y": [37.617, 37.618]}


def test_tables_are_sorted_by_id_and_take_defaults():
    sites = SITES | {"price": [3, None, 5], "p_fail": [None, 0.2, None]}
    scenario = field(sites=sites, points=POINTS | {"zone": ["hall", ""]}, p_fail=0.1, unit="ft")
    assert scenario.sites.ids == ("s1", "s2", "s10")
    assert scenario.sites.coordinates == pytest.approx(np.array([[1, 0], [2, 5], [10, 0]]) * 0.3048)
    assert scenario.sites.cost.tolist() == [5, 1, 3]
    assert scenario.sites.p_fail.tolist() == [0.1, 0.2, 0.1]
    assert scenario.points.region == ("", "hall")
    assert scenario.points.demand.tolist() == [1, 1]


def test_points_without_ids_do_not_depend_on_row_order():
    rows = np.random.default_rng(0).integers(0, 3, (30, 3))
    one, other = (
        field(sites=SITES, points=dict(zip(("x", "y", "demand"), r.T, strict=True))).points
        for r in (rows, rows[::-1])
    )
    assert (one.coordinates == other.coordinates).all()
    assert (one.demand == other.demand).all()


def test_a_table_without_heights_stands_at_zero_or_at_its_key():
    notes, sites = Notes(), SITES | {"z": [3, 3, 3]}
    assert field(notes, sites=sites, points=POINTS).points.coordinates[:, 2].tolist() == [0, 0]
    assert "point_height" in notes.warnings[0]
    raised = field(sites=sites, points=POINTS, point_height=1.2, site_height=9)
    assert raised.points.coordinates[:, 2].tolist() == [1.2, 1.2]
    assert raised.sites.coordinates[:, 2].tolist() == [3, 3, 3]


@pytest.mark.parametrize("longitudes", [[-122.39, -122.389], [179.9995, -179.9995]])
def test_degrees_keep_geodesic_distances(longitudes):
    table = {"id": ["a", "b"], "lon": longitudes, "lat": DEGREES["y"]}
    first, second = field(sites=table, points=table).sites.coordinates
    truth = Geod(ellps="WGS84").line_length(longitudes, DEGREES["y"])
    assert np.linalg.norm(first - second) == pytest.approx(truth, abs=1e-3)


def test_degrees_in_x_and_y_are_caught_and_the_key_settles_it():
    with pytest.raises(InputError, match='coordinates = "degrees"'):
        field(sites=DEGREES, points=DEGREES)
    assert field(sites=DEGREES, points=DEGREES, coordinates="degrees").frame.origin
    assert not field(sites=DEGREES, points=DEGREES, coordinates="planar").frame.origin


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sites": SITES}, "there are no points"),
        ({"sites": {"id": ["a"], "x": [1]}, "points": POINTS}, "no column 'y'"),
        ({"sites": SITES, "points": POINTS | {"demand": [0, 0]}}, "demand of 0"),
        ({"sites": SITES, "points": {"lon": [-122], "lat": [37]}}, "spans 132 degrees"),
        ({"sites": {"id": ["a"], "lon": [37], "lat": [-122]}, "points": POINTS}, "swapped"),
        ({"sites": SITES, "points": {"x_m": [1], "y_m": [1]}, "unit": "ft"}, "is in m"),
        ({"sites": SITES, "points": {"x": [1e200], "y": [1]}}, "too large"),
        ({"sites": SITES | {"z": [1, 1, 1e200]}, "points": POINTS}, r"'1e\+200' is too large"),
        (
            {"sites": SITES | {"y": [0, None, 0]}, "points": POINTS},
            "row 2, column 'y': there is no",
        ),
        ({"sites": SITES, "points": POINTS | {"id": ["", "a"]}}, "row 1, column 'id': there is no"),
        ({"grid": [100_000, 100_000]}, "limit"),
        ({"grid": [200, 200]}, "pairs"),
        ({"grid": [2, 2], "required_sites": ["s9"]}, "no site 's9'"),
    ],
)
def test_bad_input_is_explained(keys, message):
    with pytest.raises(InputError, match=message):
        field(**keys)


def test_the_pair_of_axes_that_is_not_used_may_have_blanks():
    notes = Notes()
    field(notes, sites=SITES, points=POINTS | {"lon": [None, 8], "lat": [None, 47]})
    assert not notes.warnings


def test_tables_far_apart_are_doubted():
    notes = Notes()
    field(notes, sites=SITES, points=POINTS | {"x": [5003, 5004]})
    assert "one origin" in notes.warnings[0]


def test_grid():
    scenario = field(grid={"shape": [3, 2], "spacing": [2, 5]}, points=POINTS)
    assert scenario.sites.coordinates.tolist() == [[0, 0], [2, 0], [4, 0], [0, 5], [2, 5], [4, 5]]
    assert scenario.points.ids == ("a", "b")
    assert field(grid=[2, 2, 2]).dimensions == 3
    with pytest.raises(ValidationError, match="one spacing"):
        field(grid={"shape": [3, 2], "spacing": [1, 2, 3]})


class WithCase(PlainSettings):
    point_columns = (Column("required", required=False, blank_ok=True),)

    def built_in(self, notes):
        grid = grid_layout((2, 1))
        sites = Sites(grid.sites.ids, grid.sites.coordinates, np.ones(2), np.array([0.1, 0.2]))
        return Layout(sites, grid.points, constraints=Constraints(max_sensors=1, budget=7))


def test_a_case_takes_the_keys_of_the_study():
    assert WithCase().layout(Notes()).sites.p_fail.tolist() == [0.1, 0.2]
    points = POINTS | {"required": [2, None]}
    layout = WithCase(p_fail=0, budget=3, forbidden_sites=["s2"], points=points).layout(Notes())
    assert layout.sites.p_fail.tolist() == [0, 0]
    assert layout.constraints == Constraints(1, 3, (), (1,))
    np.testing.assert_equal(layout.point_values["required"], [np.nan, 2])
    with pytest.raises(InputError, match="its own grid"):
        WithCase(grid=[2, 2]).layout(Notes())
