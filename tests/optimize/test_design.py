from dataclasses import replace

import numpy as np
import pytest

import sensorproof as sp
from sensorproof.scenarios.constraints import Constraints
from tests.corridors import steep_corridor


class Claims(sp.Method):
    placement: tuple[int, ...] = (1,)
    factor: float = 1.0

    def solve(self, scenario, search):
        return sp.Solution(self.placement, self.factor * scenario.objective(self.placement))


def limited(**limits):
    return replace(steep_corridor(6, 0.1), constraints=Constraints(**limits))


@pytest.mark.parametrize(("factor", "status"), [(1, "optimal"), (0.999, "feasible")])
def test_optimal_means_that_the_bound_is_met(factor, status):
    assert sp.find_design(limited(), method=Claims(factor=factor)).status == status


@pytest.mark.parametrize(
    ("limits", "method", "message"),
    [
        ({"max_sensors": 1}, Claims(placement=(1, 2)), "it has 2 sensors, and 1 are allowed"),
        ({"budget": 1.5}, Claims(placement=(1, 2)), "it costs 2"),
        ({"required": (0,)}, Claims(), "leaves out required site 1"),
        ({"forbidden": (1,)}, Claims(), "uses forbidden site 2"),
        ({}, Claims(placement=(1, 1)), "more than one sensor at site 2"),
        ({}, Claims(factor=1.1), "bound .* is invalid"),
    ],
)
def test_an_optimizers_answer_is_not_taken_on_trust(limits, method, message):
    with pytest.raises(sp.SensorproofError, match=message):
        sp.find_design(limited(**limits), method=method)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"budget": 0.5}, "Raise it to at least 1"),
        ({"budget": 1.5, "required": (0, 1)}, "required site 1 and 2. Raise it to at least 2"),
        ({"max_sensors": 1, "required": (0, 1)}, "Allow 2"),
    ],
)
def test_impossible_limits_say_what_would_do(limits, message):
    with pytest.raises(sp.InfeasibleError, match=message):
        sp.find_design(limited(**limits))


@pytest.mark.parametrize("seed", range(10))
def test_a_random_design_fills_tight_limits_without_breaking_them(seed):
    cost = np.random.default_rng(seed).uniform(1, 5, 6)
    budget = cost[0] + np.sort(cost[2:])[:2].sum() + seed / 10
    corridor = limited(min_sensors=3, max_sensors=3, budget=budget, required=(0,), forbidden=(1,))
    corridor = replace(corridor, sites=replace(corridor.sites, cost=cost))
    design = sp.find_design(corridor, method="random", seed=seed)
    sites = {sensor.site for sensor in design.sensors}
    assert (len(sites), "1" in sites, "2" in sites) == (3, True, False)
    assert design.cost <= budget + 1e-9
