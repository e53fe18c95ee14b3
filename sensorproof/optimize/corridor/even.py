"""Evenly spaced detectors: the usual practice, and a baseline.

The most even design is the one with the least sum of squared gaps, the corridor's ends included.
That is itself a failure-free corridor problem, so every limit is honoured in the same way.
"""

from dataclasses import replace

import numpy as np
from pydantic import Field

from sensorproof.core.errors import InfeasibleError
from sensorproof.optimize.corridor.bounds import loose_tables
from sensorproof.optimize.corridor.chain import Chain, Picks
from sensorproof.optimize.corridor.sweep import BeamSearch, BestPicks
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.scenarios.corridor.scenario import Corridor

_WIDTHS = (4, 64)
"""Of the beam searches that are tried in turn."""
_TIE_WEIGHT = 1e-3
"""Of a site's distance from its ideal place, which only breaks ties."""


class CorridorEven(Method[Corridor]):
    """Detectors evenly spaced by distance, whatever the traffic and the failures."""

    count: int | None = Field(None, ge=0)
    """How many detectors. By default as many as `max_sensors` and the budget allow."""

    def solve(self, scenario: Corridor, search: Search) -> Solution:
        chain = Chain.of(scenario)
        if self.count is not None:
            fewest = max(chain.fewest, int(chain.required.sum()))
            if not fewest <= self.count <= chain.most:
                raise InfeasibleError(
                    f"An even design cannot have {self.count} detectors: the scenario's sites and "
                    f"limits allow {fewest} to {chain.most}. Choose a count in that range."
                )
            fewest = self.count if np.isfinite(chain.budget) else 0
            chain = replace(chain, fewest=fewest, most=self.count)

        along = chain.distances / chain.distances[-1] * (chain.most + 1)
        # Of equal sets of gaps, take the order that keeps closest to the ideal positions.
        drift = _TIE_WEIGHT * (along - np.round(along)) ** 2
        gaps = np.triu((along - along[:, None]) ** 2 + drift, 1)
        chain = replace(chain, errors=gaps, p_fail=np.zeros_like(along))

        def overdue() -> bool:
            return search.overdue

        first = chain.first_design()
        best = BestPicks(first, chain.expected_error(first))
        tables = loose_tables(chain, best.error, overdue)
        for width in _WIDTHS:
            BeamSearch(chain, tables, best, width, dominance=False).run(overdue)
        return Solution(chain.placement(_filled(chain, best.picks)))


def _filled(chain: Chain, picks: Picks) -> list[int]:
    """Use what count and budget are left, each time at the site furthest from any other."""
    chosen = list(picks)
    distances = chain.distances
    clearance = np.abs(distances - distances[[0, *chosen, -1], None]).min(axis=0)
    while len(chosen) < chain.most:
        clearance[[0, *chosen, -1]] = -1
        clearance[chain.cost[chosen].sum() + chain.cost > chain.budget] = -1
        if clearance[node := int(clearance.argmax())] < 0:
            break
        chosen.append(node)
        clearance = np.minimum(clearance, np.abs(distances - distances[node]))
    return chosen
