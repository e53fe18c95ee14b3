import itertools

import numpy as np

from sensorproof.optimize.milp import Program, constraint_rows
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.corridor.scenario import Corridor
from sensorproof.scenarios.sites import Candidates, Sensor
from tests.optimize.corridor.cases import random_corridor


def assert_rows_match_the_check(scenario):
    program = Program(0, *constraint_rows(scenario))
    for vector in itertools.product([0, 1], repeat=len(scenario.candidates)):
        allowed = not scenario.violations(tuple(np.flatnonzero(vector)))
        assert (program.verified(vector) is not None) == allowed


def test_rows_allow_exactly_the_designs_that_pass_the_check():
    for seed in range(30):
        assert_rows_match_the_check(random_corridor(seed, 4))


def test_a_budget_is_kept_to_its_own_tolerance_at_any_scale():
    for unit in (1e-9, 1, 1e9):
        cost = unit * np.array([0.1, 0.2, 0.20000001])
        limits = Constraints(budget=0.3 * unit)
        corridor = Corridor.from_link_errors(np.ones((5, 5)), cost=cost, constraints=limits)
        assert_rows_match_the_check(corridor)


def test_a_site_holds_one_of_its_candidates():
    class TwoTypes(Corridor):
        candidates = Candidates((Sensor("any"),) * 6, np.repeat([0, 1, 2], 2), np.tile([1.0, 2], 3))

    limits = Constraints(budget=3.0, required=(0,), forbidden=(2,))
    assert_rows_match_the_check(TwoTypes.from_link_errors(np.ones((5, 5)), constraints=limits))
