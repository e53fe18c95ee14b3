"""Runs a method, and checks its answer without trusting it."""

from dataclasses import replace
from typing import Any

from sensorproof.core.errors import SensorproofError
from sensorproof.core.streams import Streams
from sensorproof.optimize.method import Method, Search
from sensorproof.optimize.milp.fallback import noting_fallbacks
from sensorproof.optimize.precision import closes_gap
from sensorproof.optimize.separation import solve_separated
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.design import Design, Status
from sensorproof.scenarios.sites import as_placement

DEFAULT_TIME_LIMIT = 60.0
"""Seconds of search for one design."""

_TRACE_POINTS = 400
"""The most entries of a convergence trace that are stored."""


def solve_design(
    scenario: Scenario,
    method: Method[Any],
    *,
    name: str = "design",
    method_name: str = "",
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    ignore_failures: bool = False,
) -> Design:
    problem = scenario.without_failures if ignore_failures else scenario
    method.check(problem)
    problem.check_feasible()
    search = Search(time_limit, Streams(seed, scope="optimizer").generator("search", name))
    with noting_fallbacks() as fallbacks:
        if problem.constraints.separation and not method.keeps_separation:
            solution = solve_separated(problem, method, search)
        else:
            solution = method.solve(problem, search)
    seconds = search.elapsed

    placement = as_placement(solution.placement)
    if faults := problem.violations(placement) + method.shortfalls(problem, placement):
        raise SensorproofError(f"The optimizer's design '{name}' is invalid: {'; '.join(faults)}.")
    goal, objective, bound = method.goal(problem), method.objective(problem, placement), None
    status: Status = "feasible"
    if solution.bound is not None and abs(solution.bound) != float("inf"):
        bound = float(solution.bound)
        if not closes_gap(objective, bound, maximise=not goal.maximise):
            raise SensorproofError(
                f"The optimizer's bound for '{name}' is invalid: "
                f"it is {bound}, and its own design scores {objective}."
            )
        if closes_gap(objective, bound, maximise=goal.maximise):
            status, bound = "optimal", objective
    search.record(objective, bound)
    stride = -(-len(search.trace) // _TRACE_POINTS)
    described = Design.given(scenario, placement, name)
    return replace(
        described,
        goal=goal,
        objective=float(objective),
        bound=bound,
        status=status,
        seconds=seconds,
        method=method_name or type(method).__name__,
        ignore_failures=ignore_failures,
        trace=tuple(search.trace[::-stride][::-1]),
        notes=(*solution.notes, *fallbacks),
        details={**described.details, **solution.details},
    )
