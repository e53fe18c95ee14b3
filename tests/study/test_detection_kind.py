import numpy as np
import pytest

import sensorproof
from sensorproof.analysis.figures.detection import detection_charts


def test_a_room_agrees_with_its_formula_and_its_chart_shows_the_broken_sensors():
    room = sensorproof.build_scenario("detection", room=[3, 3, 3], count=6, p_fail=0.15)
    design = sensorproof.find_design(room)
    results = sensorproof.simulate(room, [design], replications=80, workers=1)
    assert (design.method, design.status) == ("respire", "optimal")
    for metric in ("detection_probability", "worst_point", "mean_detectability"):
        found = results.comparison(design.name, metric=metric)
        assert abs(found.realized - found.expected) < found.ci[1] - found.ci[0]

    drawn = {chart.name: chart.figure for chart in detection_charts(results)}
    placement = room.placement(design.sensors)
    left = [room.nominal(tuple(set(placement) - {site}))["worst_point"] for site in placement]
    line, required = drawn["broken-sensors-each"].axes[0].lines
    assert line.get_ydata() == pytest.approx(sorted(left))
    assert required.get_ydata()[0] == 0.5


@pytest.mark.realdata
@pytest.mark.slow
def test_walls_of_an_airport_pier_block_detection(real_data):
    floor = {
        "path": real_data / "sfo-pier-g" / "boarding_area_G.geojson",
        "point_spacing": 20,
        "site_spacing": 20,
    }
    pier = sensorproof.build_scenario("detection", floor=floor, decay=0.04, max_miss=0.3)
    design = sensorproof.find_design(pier, time_limit=5)
    assert np.isinf(pier.distances).any()
    assert design.bound <= design.objective == len(design.sensors) < len(pier.sites) / 2
    assert pier.nominal(pier.placement(design.sensors))["worst_point"] >= 0.7
