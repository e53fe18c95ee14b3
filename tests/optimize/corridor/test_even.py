from dataclasses import replace

import numpy as np
import pytest

from sensorproof.core.errors import InfeasibleError
from sensorproof.optimize.corridor import CorridorEven
from sensorproof.optimize.design import solve_design
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.corridor.scenario import Corridor
from tests.optimize.corridor.cases import feasible_designs, random_corridor


def even(sites, limits, distances=None, cost=1.0, **keys):
    corridor = Corridor.from_link_errors(np.ones((sites + 2,) * 2), cost=cost, constraints=limits)
    if distances:
        corridor = replace(corridor, distances=np.array(distances, float))
    design = solve_design(corridor, CorridorEven(**keys))
    assert design.bound is None
    return [int(sensor.site) for sensor in design.sensors]


def test_links_are_equal_and_the_tighter_limit_sets_the_count():
    assert even(11, Constraints(3)) == [3, 6, 9]
    assert even(11, Constraints(5, budget=5.0), cost=2.0) == [4, 8]
    assert even(11, Constraints(5), count=1) == [6]
    assert even(11, Constraints(5), count=0) == []
    assert even(4, Constraints()) == [1, 2, 3, 4]


def test_short_and_long_links_are_mixed():
    assert even(87, Constraints(16)) == np.round(np.arange(1, 17) * 88 / 17).tolist()


def test_spacing_is_by_distance_and_shared_positions_still_count():
    assert even(5, Constraints(1), [0, 1, 2, 3, 48, 90, 100]) == [4]
    assert even(4, Constraints(4), [0, 0, 5, 5, 10, 10]) == [1, 2, 3, 4]


def test_the_others_spread_around_required_and_forbidden_sites():
    assert even(13, Constraints(3, required=(1,))) == [2, 6, 10]
    assert even(11, Constraints(1, forbidden=(4, 5))) == [7]


def test_has_the_least_squared_gaps_within_any_limits():
    def unevenness(corridor, placement):
        return np.sum(np.diff(corridor.nodes(placement)) ** 2)

    for seed in range(30):
        corridor = random_corridor(seed, 7)
        placement = corridor.placement(solve_design(corridor, CorridorEven()).sensors)
        least = min(unevenness(corridor, design) for design in feasible_designs(corridor))
        assert unevenness(corridor, placement) == least


def test_a_count_is_met_under_a_budget_or_refused():
    cost = [1, 1, 9, 9, 9, 1, 1]
    assert len(even(7, Constraints(budget=11.0), cost=cost, count=4)) == 4
    with pytest.raises(InfeasibleError, match="allow 0 to 4"):
        even(7, Constraints(budget=11.0), cost=cost, count=5)
