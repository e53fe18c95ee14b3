import itertools

import networkx as nx
import numpy as np
import pytest

from sensorproof.core.errors import InfeasibleError, InputError
from sensorproof.optimize.corridor import CorridorExact, KShortest
from sensorproof.optimize.corridor.chain import Chain
from sensorproof.optimize.corridor.k_shortest import examine
from sensorproof.optimize.corridor.likely_failures import likely_error
from sensorproof.optimize.corridor.paths import corridor_graph, shortest_paths
from sensorproof.optimize.design import solve_design
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.corridor.scenario import Corridor
from tests.optimize.corridor import cases


def never():
    return False


def corridor_of(sites, **options):
    errors = cases.growing_errors(np.random.default_rng(1), sites)
    return Corridor.from_link_errors(errors, **options)


def test_table_5_of_the_paper():
    paths = [(error, (k,)) for k, error in enumerate([5, 7, 8, 9, 10, 12, 13], 1)]
    scores = {(1,): 15, (2,): 11, (3,): 21, (4,): 18, (5,): 15}
    state = examine(paths, scores.__getitem__, 100, lambda picks: None)
    assert (state.best, state.best_error, state.examined) == ((2,), 11, 5)
    assert state.rows == [[1, 5, 15], [2, 7, 11], [3, 8, 11], [4, 9, 11], [5, 10, 11]]


def test_paths_are_exactly_the_feasible_designs_in_order():
    for seed in range(25):
        corridor = cases.random_corridor(seed, 7).without_failures
        chain = Chain.of(corridor)
        errors, paths = zip(*shortest_paths(chain, never), strict=True)
        designs = [chain.placement(path) for path in paths]
        assert sorted(designs) == sorted(cases.feasible_designs(corridor)), seed
        assert errors == pytest.approx([corridor.objective(design) for design in designs])
        assert (np.diff(errors) >= -1e-9).all()


def test_without_limits_the_order_is_that_of_yens_algorithm():
    chain = Chain.of(corridor_of(14))
    yen = nx.shortest_simple_paths(corridor_graph(chain, never), 0, 15, "error")
    for theirs, (_, ours) in zip(
        itertools.islice(yen, 30), shortest_paths(chain, never), strict=False
    ):
        assert tuple(theirs[1:-1]) == ours


def test_it_can_stop_above_the_optimum():
    # Both detectors together are bad, but they seldom work together, and either alone is good.
    errors = [[0, 0, 1, 10], [0, 0, 12, 1], [0, 0, 0, 0], [0, 0, 0, 0]]
    corridor = Corridor.from_link_errors(errors, p_fail=0.8)
    design = solve_design(corridor, KShortest())
    assert (design.objective, design.status, design.bound) == (pytest.approx(8.2), "feasible", None)
    assert "not a proof" in design.notes[0]
    assert solve_design(corridor, CorridorExact()).objective == pytest.approx(
        0.64 * 10 + 0.32 + 0.04 * 12
    )


def test_it_converges_where_failures_only_harm_and_records_how():
    corridor = corridor_of(16, p_fail=0.2, constraints=Constraints(5))
    design = solve_design(corridor, KShortest())
    assert design.objective == pytest.approx(solve_design(corridor, CorridorExact()).objective)
    ranks, nominal, best = np.transpose(design.details["paths"])
    assert len(ranks) < ranks[-1]
    assert (np.diff(nominal) >= 0).all()
    assert (np.diff(best) <= 0).all()
    assert nominal[-1] <= best[-1] == pytest.approx(design.objective)
    assert "max_paths" in solve_design(corridor, KShortest(max_paths=3)).notes[0]


@pytest.mark.parametrize(
    ("max_failures", "likelihood"), [(0, 1), (2, 1), (None, 0.5), (None, 0.99), (3, 0.7), (10, 1)]
)
def test_shortcuts_agree_with_a_list_of_all_scenarios(max_failures, likelihood):
    corridor = corridor_of(10, p_fail=np.random.default_rng(2).uniform(0.05, 0.6, 10))
    mass = total = 0.0
    for chance, failures, error in sorted(cases.failure_scenarios(corridor, range(10)))[::-1]:
        if mass < likelihood and (max_failures is None or failures <= max_failures):
            mass, total = mass + chance, total + chance * error
    found = likely_error(Chain.of(corridor), tuple(range(1, 11)), max_failures, likelihood)
    assert found == pytest.approx(total / mass)


def test_allowing_no_failure_gives_the_failure_free_design():
    corridor = corridor_of(12, p_fail=0.4, constraints=Constraints(4))
    design = solve_design(corridor, KShortest(max_failures=0))
    assert design.sensors == solve_design(corridor, CorridorExact(), ignore_failures=True).sensors
    assert design.objective > design.details["paths"][-1][2]


def test_a_list_of_candidates():
    limits = Constraints(3, forbidden=(1,))
    corridor = Corridor.from_link_errors(cases.PAPER, p_fail=0.01, constraints=limits)
    design = solve_design(corridor, KShortest(candidates=[[4], [1, 3, 4], [1, 2, 3, 4]]))
    assert design.objective == pytest.approx(2050.66, abs=0.01)
    assert design.notes[0].startswith("Candidate 3 is left out")
    with pytest.raises(InfeasibleError, match="forbidden site 2"):
        solve_design(corridor, KShortest(candidates=[[2]]))
    with pytest.raises(InputError, match=r"^candidates: there is no site '9'"):
        solve_design(corridor, KShortest(candidates=[[9]]))
