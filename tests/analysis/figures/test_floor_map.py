import io

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from sensorproof.analysis.figures.floor_map import design_maps, place_maps
from sensorproof.scenarios.sites import Sensor
from sensorproof.sim.targets import TARGET_MODELS
from tests.analysis.figures.field_results import field_results
from tests.scenarios.field.helpers import box, field, geojson


def gap_maps(results, unit="m"):
    return list(place_maps(results, "gap", "Gap", "To the nearest sensor.", unit, "lower"))


def test_designs_are_drawn_in_the_users_unit():
    designs = {"two": [Sensor("s2", "a"), Sensor("s9", radius=2)], "none": []}
    results = field_results(field(grid=[3, 3], unit="ft"), designs, ranges={"a": 0.3048})
    two, none = (chart.figure.axes[0] for chart in design_maps(results))
    assert two.get_xlabel() == "x (ft)"
    discs, by_radius, by_type = two.collections[:3]
    assert [path.get_extents().width for path in discs.get_paths()] == pytest.approx([2, 4])
    assert by_radius.get_label() == "radius 2 ft (1)"
    np.testing.assert_allclose(by_type.get_offsets(), [[1, 0]])
    assert none.get_title() == "none: 0 sensors"


def test_heat_maps_share_a_scale_and_show_the_worst_stresses():
    stresses = {"mild": (None, 1), "bad": (None, 3), "poor": (None, 2)}
    results = field_results(field(grid=[3, 2], unit="ft"), {"one": [Sensor("s1")]}, stresses)
    charts = gap_maps(results)
    assert [chart.title for chart in charts] == ["Gap: as-modelled", "Gap: bad", "Gap: poor"]
    images = [chart.figure.axes[0].images[0] for chart in charts]
    assert len({image.get_clim() for image in images}) == 1
    np.testing.assert_allclose(images[0].get_array(), np.hypot(*np.indices((2, 3))))
    assert not list(place_maps(results, "absent", "", "", "%", "higher"))


def test_a_room_is_shown_in_layers():
    results = field_results(field(grid=[3, 3, 3]), {"one": [Sensor("s27")]})
    titles = [axes.get_title() for axes in gap_maps(results)[0].figure.axes[:3]]
    assert titles == ["height 0 m", "height 1 m", "height 2 m"]
    assert [text.get_text() for text in next(design_maps(results)).figure.axes[0].texts] == ["2"]


def test_many_points_keep_the_file_small():
    x, y = np.random.default_rng(0).random((2, 5000)) * 9
    results = field_results(field(grid=[10, 10], points={"x": x, "y": y}), {"one": [Sensor("s1")]})
    saved = io.BytesIO()
    gap_maps(results)[0].figure.savefig(saved, format="svg")
    assert saved.getvalue().count(b"<use") < 200


@pytest.mark.parametrize("shape", [[1, 1], [6, 1]])
def test_flat_fields(shape):
    (chart,) = gap_maps(field_results(field(grid=shape), {"one": [Sensor("s1")]}), "%")
    chart.figure.savefig(io.BytesIO(), dpi=30)
    assert len(chart.figure.axes[0].collections[0].get_offsets()) == shape[0]


def test_cells_are_cut_to_the_floor(tmp_path):
    scenario = field(floor=geojson(tmp_path, box(0, 0, 20, 10), box(5, 2, 15, 8)))
    stresses = {"roaming": (TARGET_MODELS["waypoint"](), 1)}
    figure = gap_maps(field_results(scenario, {"one": [Sensor("s1")]}, stresses))[1].figure
    figure.canvas = FigureCanvasAgg(figure)
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3].astype(int)
    spots = figure.axes[0].transData.transform([(10, 5), (18, 5)]).astype(int)
    obstacle, walkable = (np.ptp(pixels[y, x]) for x, y in spots)
    assert obstacle < 20 < walkable
