import pytest

from sensorproof.optimize.corridor import FailureFreeMilp
from sensorproof.optimize.design import solve_design
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.corridor.scenario import Corridor
from tests.optimize.corridor.cases import PAPER, feasible_designs, random_corridor


def test_agrees_with_enumeration():
    for seed in range(25):
        corridor = random_corridor(seed, 7)
        best = min(map(corridor.without_failures.objective, feasible_designs(corridor)))
        design = solve_design(corridor, FailureFreeMilp(), ignore_failures=True)
        assert (design.status, design.objective) == ("optimal", pytest.approx(best)), seed


def test_with_failures_it_claims_no_bound():
    corridor = Corridor.from_link_errors(PAPER, p_fail=0.01, constraints=Constraints(3))
    design = solve_design(corridor, FailureFreeMilp())
    assert [sensor.site for sensor in design.sensors] in (["1", "4"], ["3", "4"])
    assert (design.status, design.bound) == ("feasible", None)
    assert all(bound is None for _, _, bound in design.trace)
    assert "ignores failures" in design.notes[0]
