"""Predicts graded coverage: the chance that the working sensors' signals add up to enough."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.optimize.method import Search
from sensorproof.optimize.milp import Program, constraint_rows, solve_program
from sensorproof.optimize.predictors.base import LossBound
from sensorproof.optimize.predictors.local import LocalPredictor
from sensorproof.optimize.predictors.samples import Masks, count_bits, every_draw, lowest_bit
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.sites import as_placement
from sensorproof.scenarios.tolerance import TOLERANCE

_ENOUGH = 1 - TOLERANCE
_CLIMB = 0.2
"""The guide's loss for a point with no signal at all, as a share of an uncovered point's."""
_MOST_BACKUPS = 12
"""Of a point's sensors, the bound values this many one by one, and the rest with the last."""
_MOST_BOUND_LINKS = 400_000


@dataclass(frozen=True, eq=False, kw_only=True)
class CoveragePredictor(LocalPredictor):
    """The loss is the share of time without enough coverage."""

    shares: Floats
    """Of its row's need, that each link supplies."""
    needy: Floats
    """1 for each row that needs anything, else 0."""
    p_fail: Floats | None = None
    """For each link, where every way of failing is summed. Otherwise `down` holds draws."""
    down: Masks | None = None
    draws: int = 1

    def score(self, count: int, lists: Ints, links: Ints, out: Floats) -> None:
        if self.down is not None:
            draws = every_draw(self.draws)
            _score_draws(count, lists, links, self.shares, self.needy, self.down, draws, out)
        else:
            assert self.p_fail is not None
            _score_exactly(count, lists, links, self.shares, self.needy, self.p_fail, out)

    def bound(self, scenario: Scenario, clock: Search) -> LossBound | None:
        """Daskin's (1983) expected covering model: a point's k-th sensor adds q p^(k-1), once
        its sensors are enough. That is exact for yes-or-no sensors with one p, else too high."""
        if not self.exact or self.p_fail is None or len(self.shares) > _MOST_BOUND_LINKS:
            return None
        index, weights = self.index, self.positions.weights * self.needy
        rows, columns = len(weights), len(scenario.candidates)
        entries = np.minimum(self.shares / _ENOUGH, 1), index.candidate, index.row_starts
        supply = sparse.csr_array(entries, shape=(rows, columns))
        safest = np.ones(rows)
        np.minimum.at(safest, np.repeat(np.arange(rows), np.diff(index.row_starts)), self.p_fail)
        most = scenario.constraints.max_sensors or _MOST_BACKUPS
        levels = min(most, _MOST_BACKUPS, index.widest) if safest[safest < 1].any() else 1
        worth = (1 - safest[:, None]) * safest[:, None] ** np.arange(levels)
        if levels == _MOST_BACKUPS:
            worth[:, -1] = safest ** (levels - 1) * (safest < 1)
        # Columns: candidates, whether each row has enough, and each row's levels.
        each, eye = (
            sparse.kron(sparse.eye_array(rows), np.ones((1, levels))),
            sparse.eye_array(rows),
        )
        graded = _graded(supply)
        gates = np.repeat(graded, levels)
        matrix = sparse.block_array(
            [
                [supply.sign(), None, -each],
                [supply[graded], -eye.tocsr()[graded], None],
                [None, each.T.tocsr()[gates], -sparse.eye_array(rows * levels).tocsr()[gates]],
            ]
        )
        program = Program(
            np.concatenate([np.zeros(columns + rows), -(weights[:, None] * worth).ravel()]),
            matrix,
            row_lower=0.0,
            integer=np.concatenate([np.ones(columns), graded, np.zeros(rows * levels)]),
        ).with_rows(constraint_rows(scenario))
        outcome = solve_program(program, time_limit=clock.remaining)
        found = None if outcome.values is None else np.flatnonzero(outcome.values[:columns])
        return LossBound(
            max(weights.sum() + outcome.bound, 0.0), None if found is None else as_placement(found)
        )


def _graded(supply: sparse.csr_array) -> np.ndarray:
    """The rows in which some sensor is not enough alone."""
    rows = np.repeat(np.arange(supply.shape[0]), np.diff(supply.indptr))
    return np.bincount(rows[supply.data < 1], minlength=supply.shape[0]) > 0


@kernel
def _score_draws(
    count: int,
    lists: Ints,
    links: Ints,
    shares: Floats,
    needy: Floats,
    down: Masks,
    draws: np.uint64,
    out: Floats,
) -> None:
    for item in range(count):
        loss = guide = 0.0
        left = draws
        while left:
            draw, alike, supply = lowest_bit(left), left, 0.0
            for entry in range(lists[item, 0], lists[item, 1]):
                link = links[entry]
                if down[link] & draw:
                    alike &= down[link]
                    continue
                alike &= ~down[link]
                supply += shares[link]
                if supply >= _ENOUGH:
                    break
            left &= ~alike
            if supply < _ENOUGH:
                loss += count_bits(alike)
                guide += count_bits(alike) * _CLIMB * (1 - supply)
        scale = needy[lists[item, 2]] / count_bits(draws)
        out[item, 0], out[item, 1] = loss * scale, guide * scale


@kernel
def _score_exactly(
    count: int, lists: Ints, links: Ints, shares: Floats, needy: Floats, p_fail: Floats, out: Floats
) -> None:
    """Walks the tree of sensors working and down, as far as the outcome is open."""
    longest = 0
    for item in range(count):
        longest = max(longest, lists[item, 1] - lists[item, 0])
    to_come, open_cases = np.empty(longest + 1), np.empty((longest + 2, 3))
    for item in range(count):
        first, size = lists[item, 0], lists[item, 1] - lists[item, 0]
        to_come[size] = 0.0
        for rank in range(size - 1, -1, -1):
            to_come[rank] = to_come[rank + 1] + shares[links[first + rank]]
        loss, cases = 0.0, 1
        open_cases[0, 0], open_cases[0, 1], open_cases[0, 2] = 0.0, 0.0, 1.0
        while cases:
            cases -= 1
            rank, supply, chance = (
                int(open_cases[cases, 0]),
                open_cases[cases, 1],
                open_cases[cases, 2],
            )
            while supply < _ENOUGH:
                if rank == size or supply + to_come[rank] < _ENOUGH:
                    loss += chance
                    break
                link = links[first + rank]
                rank += 1
                if p_fail[link] > 0:
                    open_cases[cases, 0], open_cases[cases, 1] = rank, supply
                    open_cases[cases, 2] = chance * p_fail[link]
                    cases += 1
                supply, chance = supply + shares[link], chance * (1 - p_fail[link])
        need = needy[lists[item, 2]]
        out[item, 0], out[item, 1] = need * loss, need * _CLIMB * max(_ENOUGH - to_come[0], 0.0)
