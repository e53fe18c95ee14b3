"""Search for cheap covers, then prove the best or bound it with the MILP."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.optimize.covering.bound import lagrangian_bound
from sensorproof.optimize.covering.greedy import greedy_cover
from sensorproof.optimize.covering.local_search import LocalSearch
from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.optimize.method import Search
from sensorproof.optimize.milp import Backend, solve_program
from sensorproof.optimize.precision import closes_gap
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.sites import Placement, as_placement

MissingRows = Callable[[Placement], tuple[Any, Floats | float] | None]
"""For models too large to write out: given a cover of the rows so far, the matrix and the need of
some valid rows that it breaks, or None if it breaks none."""

_TINY_COLUMNS = 50
"""With no more than these, the MILP solver goes first."""
_FIRST_PATIENCE = 20
"""Idle steps for each column, in the search that precedes the first bound."""
_STALE_STEPS = 2000
"""Idle steps for each column, after which the weights have grown too heavy to steer."""
_LARGEST_PROGRAM = 2_000_000
"""Entries. Beyond that a MILP solver seldom finishes its first relaxation in a useful time."""


@dataclass(frozen=True)
class Cover:
    placement: Placement | None
    cost: float
    """Infinite without a placement."""
    bound: float
    """No cover costs less. Infinite if there is proved to be none."""

    @property
    def settled(self) -> bool:
        """Whether the placement is proved cheapest, or none is proved to exist."""
        return closes_gap(self.cost, self.bound)


class _CoverSearch:
    """The state that the stages of `solve_cover` share."""

    def __init__(
        self,
        model: CoveringModel,
        search: Search,
        seconds: float,
        missing_rows: MissingRows | None,
        target: float | None,
        trace: bool,
    ) -> None:
        self.model, self.search, self.target = model, search, target
        self.best = Cover(None, np.inf, 0.0)
        self._missing_rows, self._trace = missing_rows, trace
        self._deadline = min(search.time_limit, search.elapsed + seconds)
        self._walk: LocalSearch | None = None

    @property
    def remaining(self) -> float:
        return max(0.0, self._deadline - self.search.elapsed)

    @property
    def done(self) -> bool:
        decided = self.target is not None and not self.best.bound <= self.target < self.best.cost
        return decided or self.best.settled or not self.remaining

    def complete(self, placement: Placement) -> bool:
        """Whether a cover also meets the rows not yet written out. Those that it breaks join."""
        if self._missing_rows and (rows := self._missing_rows(placement)) is not None:
            self.model = self.model.with_rows(*rows)
            return False
        return True

    def offer(self, placement: Placement) -> None:
        cost = self.model.total(placement)
        if cost < self.best.cost and self.model.feasible(placement) and self.complete(placement):
            self._update(Cover(placement, cost, min(self.best.bound, cost)))
            self.model = self.model.below(cost)

    def raise_bound(self, bound: float) -> None:
        bound = max(self.best.bound, self.model.round_up(bound))
        self._update(replace(self.best, bound=min(bound, self.best.cost)))

    def _update(self, best: Cover) -> None:
        self.best = best
        if self._trace:
            self.search.record(best.cost, best.bound)

    def construct(self, start: Placement) -> None:
        placement = greedy_cover(self.model, start)
        while placement is not None and not self.complete(placement):
            late = self.search.elapsed > 1.05 * self.search.time_limit + 1
            placement = None if late else greedy_cover(self.model, placement)
        if placement is not None:
            self.offer(placement)

    def improve(self, seconds: float, patience: float) -> None:
        """Search until `patience` steps, and twice those taken before, have brought nothing."""
        if self.done:
            return
        stop = self.remaining - seconds
        self._walk = walk = self._walk or LocalSearch(
            self.model, self.search.random, self.best.placement or ()
        )
        improved_at = forgot_at = walk.steps
        while not self.done and self.remaining > stop:
            if walk.steps - improved_at > max(patience, 2 * improved_at):
                break
            if walk.model is not self.model:
                walk.extend(self.model)
            if walk.steps - max(improved_at, forgot_at) > _STALE_STEPS * len(self.model.cost):
                walk.forget(1.0)
                forgot_at = walk.steps
            walk.demand_below(self.best.cost)
            if (placement := walk.next_cover()) is not None:
                before = self.best
                self.offer(placement)
                if self.best is not before:
                    improved_at = walk.steps
                elif walk.model is self.model:
                    break  # rounding: the walk accepts what the model does not

    def prove(self, seconds: float, backend: Backend) -> None:
        stop = self.remaining - seconds
        while not self.done and self.remaining > stop:
            model, best = self.model, self.best
            program = model.program()
            # With a target, the only question is whether some cover reaches it.
            cutoff = model.just_below(best.cost) if self.target is None else self.target
            outcome = solve_program(
                program,
                time_limit=max(self.remaining - stop, 0.01),
                backend=backend,
                cutoff=cutoff if np.isfinite(cutoff) else None,
            )
            beyond = best.cost if self.target is None else _just_above(model, self.target)
            if outcome.values is not None:
                placement = as_placement(np.flatnonzero(outcome.values > 0.5))
                self.offer(placement)
                self._exclude(model, placement)
            if outcome.status == "infeasible":
                self.raise_bound(beyond)
            elif outcome.bound is not None:
                self.raise_bound(min(outcome.bound, beyond))
            if self.model is model:
                break

    def _exclude(self, model: CoveringModel, placement: Placement) -> None:
        """Cut off what only the solver's looser tolerance let through: a short row needs more."""
        if len(short := model.unmet(placement)):
            others = (model.shares[short].toarray() > 0) * (1 - model.indicator(placement))
            self.model = self.model.with_rows(others)


def _just_above(model: CoveringModel, cost: float) -> float:
    grain = model.granularity
    return float((cost // grain + 1) * grain if grain else np.nextafter(cost, np.inf))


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
) -> Cover:
    """The cheapest cover found within `seconds` and the search's limit, with a bound.

    `start` need not be a cover. With a `target`, it stops as soon as a cover costs no more than
    that, or none can. The local search gives way after `patience` idle steps for each column; the
    MILP then has `proof_share` of the time left, and the local search any rest if it is to
    `persist`. With a share of 0 there is no MILP, and it returns when the local search gives way.
    `trace` records the costs in the search.
    """
    if target is not None:
        target = Constraints(budget=target).spending_limit
    run = _CoverSearch(model, search, seconds, missing_rows, target, trace)
    if len(model.unreachable()):
        return Cover(None, np.inf, np.inf)
    run.raise_bound(known_bound)
    if start is not None:
        run.offer(start)
    run.construct(start or ())
    tiny = proof_share and model.allowed.sum() <= _TINY_COLUMNS
    if local_search and not tiny:  # most of what the search gains comes sooner than any bound
        run.improve(run.remaining / 20, min(patience, _FIRST_PATIENCE) * len(model.cost))
    if not run.done:
        run.raise_bound(lagrangian_bound(run.model, run.remaining / 10))
    if tiny:
        run.prove(min(run.remaining / 3, 3.0), backend)
    provable = model.shares.nnz <= _LARGEST_PROGRAM or not local_search
    if local_search:
        share = 1 - proof_share / 2 if provable else 1.0
        run.improve(run.remaining * share, patience * len(model.cost))
    if proof_share and provable:
        run.prove(run.remaining * (proof_share if local_search else 1.0), backend)
    if proof_share and local_search and persist:
        run.improve(np.inf, np.inf)
    return run.best
