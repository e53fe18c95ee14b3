"""Search for cheap covers, then prove the best or bound it with the MILP."""

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.optimize.covering.stages import Cover, CoverSearch, MissingRows
from sensorproof.optimize.method import Search
from sensorproof.optimize.milp import Backend
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.sites import Placement

_TINY_COLUMNS = 50
"""With no more than these, the MILP solver goes first."""
_RELAXATION_STEPS, _TINY_RELAXATION_STEPS = 5000, 100
"""The most for the bound, and the most where the MILP solver will soon have a better one."""
_FIRST_PATIENCE = 20
"""Idle steps for each column, in the search that precedes the first bound."""
_FIRST_WORK = 50_000_000
"""The most work in that search: a few tenths of a second."""
_LARGE_COLUMNS, _LONG_PATIENCE = 300, 100
"""From that many columns and that much patience, smaller models are searched too."""
_COLUMNS_A_ROW = 4
"""The most that count towards patience."""


def solve_cover(
    model: CoveringModel,
    search: Search,
    *,
    start: Placement | None = None,
    seconds: float = np.inf,
    target: float | None = None,
    known_bound: float = 0.0,
    missing_rows: MissingRows | None = None,
    proof_share: float = 0.8,
    patience: int = 300,
    persist: bool = True,
    local_search: bool = True,
    backend: Backend = "highs",
    trace: bool = True,
    coordinates: Floats | None = None,
) -> Cover:
    """The cheapest cover found within `seconds` and the search's limit, with a bound.

    `start` need not be a cover. With a `target`, it stops as soon as a cover costs no more than
    that, or none can. The local search gives way after `patience` idle steps for each column; the
    MILP then has `proof_share` of the time left, and the local search any rest if it is to
    `persist`. With a share of 0 there is no MILP, and it returns when the local search gives way.
    `trace` records the costs in the search. With the sites' `coordinates`, a large grid is also
    searched for repeating patterns.
    """
    if target is not None:
        target = Constraints(budget=target).spending_limit
    run = CoverSearch(model, search, seconds, missing_rows, target, trace)
    if len(model.unreachable()):
        return Cover(None, np.inf, np.inf)
    run.raise_bound(known_bound)
    if start is not None:
        run.offer(start)
    run.construct(start or ())
    tiny = proof_share and model.allowed.sum() <= _TINY_COLUMNS
    # Where columns far outnumber rows, few of them matter.
    size = min(len(model.cost), _COLUMNS_A_ROW * len(model.need) + _LARGE_COLUMNS)
    if local_search and not tiny:  # most of what the search gains comes sooner than any bound
        run.improve(run.remaining / 20, min(patience, _FIRST_PATIENCE) * size, _FIRST_WORK)
    run.relax(run.remaining / 4, _TINY_RELAXATION_STEPS if tiny else _RELAXATION_STEPS)
    if tiny:
        run.prove(min(run.remaining / 3, 3.0), backend)

    def improve(seconds: float, steps: float) -> None:
        if len(model.cost) >= _LARGE_COLUMNS and patience >= _LONG_PATIENCE:
            run.explore(seconds, steps, coordinates)
        else:
            run.improve(seconds, steps)

    if local_search:
        improve(run.remaining * (1 - proof_share / 2), patience * size)
    if proof_share:
        seconds = run.remaining * (proof_share if local_search else 1.0)
        run.prove(seconds, backend, may_give_up=local_search)
    if proof_share and local_search and persist:
        improve(np.inf, np.inf)
    return run.best
