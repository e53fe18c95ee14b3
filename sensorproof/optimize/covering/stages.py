"""The stages by which a cover is found and bounded. `driver` puts them in order."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.optimize.covering.bound import LinearRelaxation
from sensorproof.optimize.covering.cores import CoreSearch
from sensorproof.optimize.covering.greedy import greedy_cover
from sensorproof.optimize.covering.local_search import LocalSearch
from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.optimize.covering.orbits import OrbitSearch
from sensorproof.optimize.covering.periodic import PeriodicSearch, grid_nodes
from sensorproof.optimize.covering.strategy import Strategy
from sensorproof.optimize.covering.submodels import Submodel, restricted
from sensorproof.optimize.covering.symmetry import random_symmetries
from sensorproof.optimize.method import Search
from sensorproof.optimize.milp import Backend, solve_program
from sensorproof.optimize.precision import ROUNDING, closes_gap
from sensorproof.scenarios.sites import Placement, as_placement

MissingRows = Callable[[Placement], tuple[Any, Floats | float] | None]
"""For models too large to write out: given a cover of the rows so far, the matrix and the need of
some valid rows that it breaks, or None if it breaks none."""

_STALE_STEPS = 2000
"""Idle steps for each column, after which the weights have grown too heavy to steer."""
_LARGEST_PROGRAM = 2_000_000
"""Entries. Beyond that a MILP solver seldom finishes its first relaxation in a useful time."""
_FIRST_TURN, _TURN_GROWTH, _LONGEST_TURN = 20_000_000, 1.15, 600_000_000
"""The work that each strategy has in a round: from about a tenth of a second to a few seconds."""
_STEP_WORK = 1000
"""A typical step's work, by which patience is converted."""
_SYMMETRY_ENTRIES, _SYMMETRY_WIDTH = 500_000, 5
"""No symmetries are sought in a model with more entries, or more columns for each row."""
_GENERATORS = 4
"""Random symmetries, from which others are made as products."""
_PROOF_TRIAL, _PROOF_PROGRESS = 0.25, 0.1
"""A proof is given up if, in that share of its time, it has closed less than that of the gap."""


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


class CoverSearch:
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
        self._relaxation: LinearRelaxation | None = None
        self._strategies: list[Strategy] | None = None
        self._turn_work = _FIRST_TURN
        self._improved_at = self._forgot_at = 0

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

    def relax(self, seconds: float, steps: int) -> None:
        """Raise the bound to about the linear relaxation's."""
        model, stop = self.model, self.remaining - seconds
        if self.done or not len(lengths := np.diff(model.obligations.indptr)) or not lengths.all():
            return
        self._relaxation = relaxation = LinearRelaxation(model)
        dearest = 2 * float(model.cost.sum())  # a bound beyond this shows that there is no cover
        enough = model.just_below(self.best.cost) if self.target is None else self.target
        enough = min(enough, 2 * dearest)
        relaxation.solve(
            lambda: self.remaining <= stop or model.round_up(relaxation.bound) > enough,
            steps,
        )
        self.raise_bound(relaxation.bound if relaxation.bound <= dearest else np.inf)

    def improve(self, seconds: float, patience: float, work: float = np.inf) -> None:
        """Search until `patience` steps, and twice those taken before, have brought nothing."""
        if self.done:
            return
        stop = self.remaining - seconds
        self._walk = walk = self._walk or LocalSearch(
            self.model, self.search.random, self.best.placement or ()
        )
        began, last_work = walk.steps, walk.work + work
        while not self.done and self.remaining > stop and walk.work < last_work:
            improved_at = max(began, self._improved_at)
            if walk.steps - improved_at > max(patience, 2 * improved_at):
                break
            if walk.model is not self.model:
                walk.extend(self.model)
            idle = walk.steps - max(self._improved_at, self._forgot_at)
            if idle > _STALE_STEPS * len(self.model.cost):
                walk.forget(1.0)
                self._forgot_at = walk.steps
            walk.demand_below(self.best.cost)
            if (placement := walk.next_cover()) is not None:
                before = self.best
                self.offer(placement)
                if self.best is not before:
                    self._improved_at = walk.steps
                elif walk.model is self.model:
                    break  # rounding: the walk accepts what the model does not

    def explore(self, seconds: float, patience: float, coordinates: Floats | None) -> None:
        """As `improve`, taking turns with searches of smaller models."""
        stop, worked, improved_at = self.remaining - seconds, 0, 0
        if self._strategies is None and self.best.placement and not self.done:
            self._strategies = self._suitable_strategies(coordinates)
        while self._strategies and not self.done and self.remaining > stop:
            if worked - improved_at > max(_STEP_WORK * patience, 2 * improved_at):
                return
            before, work = self.best.cost, self._turn_work
            self._strategies = [one for one in self._strategies if self._take_turn(one, work)]
            self.improve(self.remaining - stop, np.inf, work / 2)
            worked += work
            improved_at = worked if self.best.cost < before else improved_at
            self._turn_work = min(int(_TURN_GROWTH * work), _LONGEST_TURN)
        self.improve(self.remaining - stop, patience)

    def _suitable_strategies(self, coordinates: Floats | None) -> list[Strategy]:
        model, random = self.model, self.search.random
        found: list[Strategy] = []

        def stop() -> bool:
            return not self.remaining

        if self._relaxation:
            found.append(CoreSearch(self._relaxation, random, stop))
        if coordinates is not None and (nodes := grid_nodes(coordinates)) is not None:
            found.append(PeriodicSearch(model, nodes, random, stop))
        rows, columns = model.shares.shape
        if model.shares.nnz <= _SYMMETRY_ENTRIES and columns <= _SYMMETRY_WIDTH * rows:
            symmetries = random_symmetries(model, random, _GENERATORS, self.remaining / 10)
            found.append(OrbitSearch(symmetries, random, stop))
        return [strategy for strategy in found if not strategy.spent]

    def _take_turn(self, strategy: Strategy, work: int) -> bool:
        """Whether the strategy is worth another."""
        best = self.best
        if self.done or best.placement is None:
            return True
        found = strategy.turn(self.model, best.placement, work)
        if found is not None and self.model.total(found) < best.cost:
            self.offer(found)
            if self.best is best:
                return False  # it cannot see the rows that are not yet written out
            if self._walk and self._walk.model is self.model:
                self._walk.mend(found, 0)
        return not strategy.spent

    def prove(self, seconds: float, backend: Backend, may_give_up: bool = False) -> None:
        """With `may_give_up`, a proof that is far too large or gets nowhere returns early."""
        stop = self.remaining - seconds
        trial_ends, first = self.remaining - _PROOF_TRIAL * seconds, self.best

        def hopeless(bound: float) -> bool:
            wanted = first.bound + _PROOF_PROGRESS * (first.cost - first.bound)
            return self.remaining < trial_ends and bound < wanted < np.inf

        while not self.done and self.remaining > stop:
            model, best = self.model, self.best
            # With a target, the only question is whether some cover reaches it.
            cutoff = model.just_below(best.cost) if self.target is None else self.target
            beyond = best.cost if self.target is None else _just_above(model, self.target)
            part = self._columns_within(cutoff)
            if len(part.model.unreachable()):
                self.raise_bound(beyond)
                return
            if may_give_up and part.model.shares.nnz > _LARGEST_PROGRAM:
                return
            outcome = solve_program(
                part.model.program(),
                time_limit=max(self.remaining - stop, 0.01),
                backend=backend,
                cutoff=cutoff if np.isfinite(cutoff) else None,
                give_up=hopeless if may_give_up and self.target is None else None,
            )
            if outcome.values is not None:
                placement = part.lifted(as_placement(np.flatnonzero(outcome.values > 0.5)))
                self.offer(placement)
                self._exclude(model, placement)
            self.raise_bound(
                beyond if outcome.status == "infeasible" else min(outcome.bound, beyond)
            )
            if self.model is model:
                break

    def _columns_within(self, cutoff: float) -> Submodel:
        """Without the columns whose reduced cost shows that any cover with them costs more."""
        if not (relaxation := self._relaxation):
            return restricted(self.model)
        least = relaxation.bound + relaxation.reduced * (1 - ROUNDING)
        return restricted(self.model, free=np.flatnonzero(least <= cutoff))

    def _exclude(self, model: CoveringModel, placement: Placement) -> None:
        """Cut off what only the solver's looser tolerance let through: a short row needs more."""
        if len(short := model.unmet(placement)):
            others = (model.shares[short].toarray() > 0) * (1 - model.indicator(placement))
            self.model = self.model.with_rows(others)


def _just_above(model: CoveringModel, cost: float) -> float:
    grain = model.granularity
    return float((cost // grain + 1) * grain if grain else np.nextafter(cost, np.inf))
