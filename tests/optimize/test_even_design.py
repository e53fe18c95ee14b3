import numpy as np
import pytest

from sensorproof import InfeasibleError, InputError
from sensorproof.optimize.design import solve_design
from sensorproof.optimize.even_design import EvenDesign, even_placement
from sensorproof.study.reading.loading import build_study

KINDS = {
    "trilateration": {},
    "detection": {},
    "discrimination": {"radii": [1, 2]},
    "coverage": {
        "types": [{"name": "a", "cost": 1, "range": 1}, {"name": "b", "cost": 2, "range": 3}]
    },
}


def study_of(tmp_path, kind="detection", count=4, **keys):
    scenario = {"kind": kind, **KINDS[kind], **keys}
    design = {"name": "even", "method": "even", "count": count}
    return build_study({"scenario": scenario, "design": [design]}, tmp_path)


@pytest.mark.parametrize("kind", KINDS)
def test_four_sensors_stand_in_the_middles_of_a_squares_quarters(tmp_path, kind):
    study = study_of(tmp_path, kind, grid=[10, 10])
    scenario = study.scenario
    design = solve_design(scenario, study.designs[0].source)
    rows = scenario.site_rows(scenario.placement(design.sensors))
    assert sorted(scenario.sites.coordinates[rows].tolist()) == [[2, 2], [2, 7], [7, 2], [7, 7]]


@pytest.mark.parametrize("seed", range(15))
def test_it_keeps_every_limit(tmp_path, seed):
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, 20, (2, 30)).tolist()
    ids = [f"s{number}" for number in range(30)]
    scenario = study_of(
        tmp_path,
        "coverage",
        sites={"id": ids, "x": x, "y": y, "cost": random.integers(1, 6, 30).tolist()},
        points={"x": x, "y": y},
        budget=int(random.integers(14, 60)),
        max_sensors=int(random.integers(3, 15)),
        required_sites=ids[:2],
        forbidden_sites=ids[2:9],
    ).scenario
    for count in (None, 0, 3, 30):
        assert not scenario.violations(even_placement(scenario, count))
    assert len(even_placement(scenario, 3)) == 3


def test_a_count_that_is_missing_or_impossible_is_refused(tmp_path):
    with pytest.raises(InputError, match="how many"):
        study_of(tmp_path, count=None, grid=[3, 3])
    with pytest.raises(InfeasibleError, match="allow is 9"):
        solve_design(study_of(tmp_path, grid=[3, 3]).scenario, EvenDesign(count=10))
