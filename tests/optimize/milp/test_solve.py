import itertools
from dataclasses import replace

import numpy as np
import pytest

from sensorproof.optimize.milp import (
    Outcome,
    Program,
    generate_cuts,
    process,
    solve_program,
    solve_relaxation,
)

both_backends = pytest.mark.parametrize("backend", ["highs", "cbc"])


def random_program(seed, size=9):
    random = np.random.default_rng(seed)
    matrix = random.integers(-2, 8, (4, size)) * (random.random((4, size)) < 0.7)
    lower = random.integers(0, 14, 4)
    upper = lower + random.choice([0, 4, 9, np.inf], 4)
    cost = random.normal(1, 2, size) if seed % 2 else random.integers(-3, 9, size)
    return Program(cost * random.choice([1e-8, 1, 1, 1e11]), matrix, lower, upper)


def solutions(program):
    vectors = np.array(list(itertools.product([0, 1], repeat=len(program.cost))))
    activity = vectors @ program.matrix.toarray().T
    return vectors[((activity >= program.row_lower) & (activity <= program.row_upper)).all(axis=1)]


@both_backends
def test_agrees_with_enumeration_with_starts_and_cutoffs(backend, capfd):
    statuses = set()
    for seed in range(16):
        program = random_program(seed)
        feasible = solutions(program)
        outcome = solve_program(program, time_limit=60, backend=backend)
        statuses.add(outcome.status)
        if not len(feasible):
            assert outcome.status == "infeasible"
            continue
        best = (feasible @ program.cost).min()
        unit = np.abs(program.cost).max()
        for options in ({}, {"start": feasible[-1]}, {"cutoff": best}, {"start": np.full(9, 7)}):
            outcome = solve_program(program, time_limit=60, backend=backend, **options)
            assert outcome.status == "optimal", (seed, options)
            assert [outcome.objective, outcome.bound] == pytest.approx([best] * 2, abs=1e-6 * unit)
            assert (feasible == outcome.values).all(axis=1).any()
        below = solve_program(program, time_limit=60, backend=backend, cutoff=best - 0.01 * unit)
        assert (below.status, below.values) == ("infeasible", None)
        assert below.bound == pytest.approx(best - 0.01 * unit)
    assert statuses == {"optimal", "infeasible"}
    assert capfd.readouterr() == ("", "")


@both_backends
@pytest.mark.parametrize(("integer", "best"), [([True, False], -9.5), (False, -10.5), (True, -9)])
def test_general_integers_and_continuous_columns(backend, integer, best):
    program = Program([-3, -1], [[2, 2]], upper=[10, np.inf], row_upper=7, integer=integer)
    outcome = solve_program(program, time_limit=60, backend=backend)
    assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(best))


@both_backends
def test_empty_rows_and_empty_programs(backend):
    def solve(*arguments):
        outcome = solve_program(Program(*arguments), time_limit=60, backend=backend)
        return outcome.status, outcome.objective

    assert solve([1, 1], [[1, 1], [0, 0]], [1, 1]) == ("infeasible", np.inf)
    assert solve([1, 2], [[1, 1], [0, 0]], [1, 0]) == ("optimal", 1)
    assert solve([1, -2], np.zeros((0, 2))) == ("optimal", -2)
    assert solve([], np.zeros((0, 0))) == ("optimal", 0)


@both_backends
def test_a_solution_that_holds_only_before_rounding_is_not_returned(backend):
    program = Program([-1, -1.5], [[5000.001, 5000.001]], row_upper=10_000)
    outcome = solve_program(program, time_limit=60, backend=backend)
    assert outcome.values.tolist() == [0, 1]


def test_a_solver_that_lies_is_not_believed(monkeypatch):
    program = Program([1, 2], [[1, 1]], row_lower=1)
    lie = Outcome("optimal", np.zeros(2), bound=5.0)
    monkeypatch.setattr(process, "call", lambda *arguments, **options: lie)
    outcome = solve_program(program, time_limit=1, start=[0, 1])
    assert (outcome.status, outcome.objective, outcome.bound) == ("feasible", 2, 0)


@both_backends
def test_an_unfinished_search_gives_a_solution_and_a_valid_bound(backend):
    # A market split problem: hopeless to prove, with a planted optimum of 0.
    random = np.random.default_rng(1)
    weights = random.integers(0, 100, (5, 40))
    sides = weights @ random.integers(0, 2, 40)
    slack = np.arange(50) >= 40
    matrix = np.hstack([weights, np.eye(5), -np.eye(5)])
    program = Program(slack, matrix, sides, sides, upper=np.where(slack, np.inf, 1), integer=~slack)
    heard = []
    outcome = solve_program(
        program,
        time_limit=0.3,
        backend=backend,
        start=np.r_[np.zeros(40), sides, np.zeros(5)],
        progress=lambda best, bound: heard.append(best),
    )
    assert outcome.status == "feasible"
    assert outcome.bound <= 1e-6 < outcome.objective <= sides.sum()
    assert heard == sorted(heard, reverse=True)
    assert heard[-1] == outcome.objective


def test_relaxation_duals_and_warm_starts():
    program = Program([2, 3], [[1, 1], [1, 0]], [4, -np.inf], [np.inf, 1.5], upper=10)
    first = solve_relaxation(program, time_limit=60)
    assert first.objective == pytest.approx(10.5)
    assert first.values == pytest.approx([1.5, 2.5])
    assert first.row_duals == pytest.approx([3, -1])
    branch = solve_relaxation(replace(program, upper=[1, 10]), time_limit=60, start=first)
    assert branch.objective == pytest.approx(11)
    assert branch.reduced_costs == pytest.approx([-1, 0])
    assert solve_relaxation(replace(program, upper=1), time_limit=60).status == "infeasible"


@pytest.mark.parametrize("kind", ["gomory", "knapsack_cover", "mir"])
def test_cuts_keep_every_solution_and_raise_the_bound(kind):
    raised = 0
    for seed in range(8):
        random = np.random.default_rng(seed)
        program = Program(random.integers(2, 9, 10), random.integers(0, 9, (5, 10)), 13)
        cuts = generate_cuts(program, [kind], time_limit=60, rounds=3)
        activity = solutions(program) @ cuts.matrix.toarray().T
        assert ((activity >= cuts.lower - 1e-6) & (activity <= cuts.upper + 1e-6)).all()
        before = solve_relaxation(program, time_limit=60)
        after = solve_relaxation(program.with_rows(cuts), time_limit=60, start=before)
        raised += after.objective > before.objective + 1e-6
    assert raised >= 4
