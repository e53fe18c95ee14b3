"""The k-shortest-path search of Danczyk, Di and Liu (2016), Section 4.2.

Designs are taken in order of their failure-free error E(k), and each is scored with failures. The
search stops when E(k + 1) exceeds the best score. That rests on the paper's Eq. (4), that failures
never lower a design's error. Its own example breaks this, so the search gives no bound.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from sensorproof.core.errors import InfeasibleError
from sensorproof.core.settings import Name, Probability
from sensorproof.optimize.corridor.chain import Chain, Picks
from sensorproof.optimize.corridor.likely_failures import likely_error
from sensorproof.optimize.corridor.paths import UnfinishedError, shortest_paths
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.scenarios.corridor.scenario import Corridor

_TRACE_GROWTH = 1.05
"""A row joins the trace once the count of paths has grown by this factor."""


@dataclass
class Examination:
    """The state of the procedure in the paper's Fig. 4."""

    best: Picks | None = None
    best_error: float = np.inf
    best_rank: int = 0
    examined: int = 0
    rows: list[list[float]] = field(default_factory=list)
    """k, E(k) and the best error so far: at each improvement, and ever more sparsely between."""
    reason: str = "no design was left"


def examine(
    paths: Iterable[tuple[float, Picks]],
    score: Callable[[Picks], float],
    most: int,
    improved: Callable[[Picks], None],
) -> Examination:
    state, row = Examination(), []
    try:
        for nominal, picks in paths:
            if nominal > state.best_error or state.best_error == 0:
                state.reason = (
                    f"the next one's failure-free error, {nominal:,.6g} s², is no better than the "
                    "best expected error. That is the paper's rule, and not a proof"
                )
                break
            if state.examined == most:
                state.reason = "it reached max_paths"
                break
            state.examined += 1
            if (error := score(picks)) < state.best_error:
                state.best, state.best_error, state.best_rank = picks, error, state.examined
                improved(picks)
            row = [state.examined, nominal, state.best_error]
            if state.best_rank == state.examined or row[0] >= _TRACE_GROWTH * state.rows[-1][0]:
                state.rows.append(row)
    except UnfinishedError as stop:
        state.reason = str(stop)
    if row and state.rows[-1] is not row:
        state.rows.append(row)
    return state


class KShortest(Method[Corridor]):
    """The paper's heuristic: score the best failure-free designs in turn."""

    max_failures: int | None = Field(None, ge=0)
    """Score a design only on scenarios with at most this many failed detectors."""
    likelihood: Annotated[Probability, Field(gt=0)] = 1.0
    """Score a design only on its likeliest scenarios, until their chances add up to this."""
    candidates: tuple[tuple[Name, ...], ...] | None = Field(None, min_length=1)
    """Search only these designs, each a list of site ids."""
    max_paths: int = Field(200_000, ge=1)
    """The most designs to score."""

    def check(self, scenario: Corridor) -> None:
        for ids in self.candidates or ():
            scenario.sites.find(ids, "candidates")

    def solve(self, scenario: Corridor, search: Search) -> Solution:
        chain, notes = Chain.of(scenario), list[str]()
        nominal = replace(chain, p_fail=np.zeros_like(chain.p_fail))
        shortcut = self.max_failures is not None or self.likelihood < 1

        def score(picks: Picks) -> float:
            if shortcut:
                return likely_error(chain, picks, self.max_failures, self.likelihood)
            return chain.expected_error(picks)

        def expired() -> bool:
            return search.expired if search.trace else search.overdue

        def listed(designs: list[Picks]) -> Iterable[tuple[float, Picks]]:
            for rank, path in enumerate(sorted((nominal.expected_error(d), d) for d in designs)):
                if rank and expired():
                    raise UnfinishedError("time ran out")
                yield path

        if self.candidates:
            paths = listed(_feasible(self.candidates, scenario, chain, notes))
        else:
            paths = shortest_paths(nominal, expired)
        state = examine(
            paths, score, self.max_paths, lambda picks: search.record(chain.expected_error(picks))
        )
        notes.append(
            f"The search scored {state.examined:,} design{'s' * (state.examined != 1)} in order "
            f"of failure-free error, and stopped because {state.reason}."
        )
        if state.best is None:
            notes.append("This is its starting design. Raise time_limit.")
        elif shortcut:
            notes.append(
                f"On the failure scenarios that it looked at, its design scores "
                f"{state.best_error:,.6g} s². The objective counts them all."
            )
        picks = chain.first_design() if state.best is None else state.best
        details = {"paths": state.rows, "best_path": state.best_rank}
        return Solution(chain.placement(picks), notes=tuple(notes), details=details)


def _feasible(
    candidates: tuple[tuple[str, ...], ...], scenario: Corridor, chain: Chain, notes: list[str]
) -> list[Picks]:
    designs = []
    for number, ids in enumerate(candidates, 1):
        placement = tuple(sorted(scenario.sites.find(ids, "candidates")))
        if faults := scenario.violations(placement):
            notes.append(f"Candidate {number} is left out: {'; '.join(faults)}.")
        else:
            designs.append(tuple(np.searchsorted(chain.sites, placement).tolist()))
    if not designs:
        raise InfeasibleError(
            f"No candidate meets the scenario's limits. {' '.join(notes[:3])} "
            "Add a candidate that does, or loosen the limits."
        )
    return list(dict.fromkeys(designs))
