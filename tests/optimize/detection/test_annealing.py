import itertools

import numpy as np
import pytest

from sensorproof.optimize.covering import CoveringModel
from sensorproof.optimize.design import solve_design
from sensorproof.optimize.detection import MaxCoverage
from sensorproof.optimize.detection.annealing import annealed
from sensorproof.optimize.detection.most_points import filled
from sensorproof.scenarios.constraints import Constraints
from tests.scenarios.detection.cases import distance, random_scenario


@pytest.mark.parametrize("seed", range(8))
def test_it_keeps_the_limits_never_worsens_and_ends_at_the_optimum(seed):
    random = np.random.default_rng(seed)
    reach, demand = random.random((40, 14)) < 0.2, random.uniform(0, 5, 40)
    reach[:, 5] = False
    limited = {"required": (1,), "forbidden": (2,), "budget": 10.0} if seed % 2 else {}
    limits = Constraints(min_sensors=4, max_sensors=4, **limited)
    model = CoveringModel.from_arrays(reach, cost=random.uniform(1, 4, 14), constraints=limits)

    def served(placement):
        return demand @ reach[:, list(placement)].any(axis=1)

    found = list(annealed(model, demand, filled(model, ()), random))
    assert all(map(model.within_limits, found))
    assert (np.diff([served(placement) for placement in found]) > -1e-9).all()
    designs = filter(model.within_limits, itertools.combinations(range(14), 4))
    assert served(found[-1]) == pytest.approx(max(map(served, designs)))


def test_max_coverage_traces_its_way_to_the_optimum():
    scenario = random_scenario(0, sites=30, points=60, count=3)
    reach = np.array([[distance(scenario, p, s) <= 1.8 for s in range(30)] for p in range(60)])
    trios = itertools.combinations(range(30), 3)
    best = max(scenario.points.demand @ reach[:, trio].any(axis=1) for trio in trios)
    design = solve_design(scenario, MaxCoverage(range=1.8))
    assert (design.objective, design.status) == (pytest.approx(best), "optimal")
    unproved = [value for _, value, bound in design.trace if bound > best + 1e-3]
    assert unproved == sorted(unproved)
    assert unproved[-1] == pytest.approx(best)
