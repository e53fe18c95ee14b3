"""Steps 2 and 3 of the Lagrangian heuristic: from a relaxed answer to a design (Section 5.4)."""

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.optimize.method import Search
from sensorproof.scenarios.discrimination import DiscriminationScenario
from sensorproof.scenarios.sites import Placement, as_placement

_CELLS_AT_ONCE = 2_000_000
"""Points times candidates that are compared in one array."""
_PASSES = 20
"""The most rounds of adjustment for one design."""


class Adjuster:
    def __init__(self, scenario: DiscriminationScenario, search: Search) -> None:
        self._scenario, self._search = scenario, search
        self._hears = scenario.hearing.astype(np.bool_).toarray()
        self._site, self._cost = scenario.candidates.site, scenario.candidates.cost
        self._allowed = np.isin(np.arange(len(self._site)), scenario.allowed)
        self._required = np.isin(self._site, scenario.constraints.required)
        # Codes are compared by sums of these. A collision can only misjudge one move.
        self._keys = search.random.integers(2**48, size=len(self._site))
        most = scenario.constraints.max_sensors
        self._most = np.inf if most is None else most

    def feasible_from(self, chosen: list[int], budget: float) -> Placement | None:
        """A design within the budget that hears every point, or None if these steps find none."""
        if not self._cover(chosen):
            return None
        for sensor in self._search.random.permutation(chosen).tolist():
            if self._cost[chosen].sum() <= budget and len(chosen) <= self._most:
                break
            others = [other for other in chosen if other != sensor]
            if not self._required[sensor] and self._hears[:, others].any(axis=1).all():
                chosen = others
        if self._cost[chosen].sum() > budget or len(chosen) > self._most:
            return None
        self._sharpen(chosen, budget)
        return as_placement(chosen)

    def _free(self, chosen: list[int]) -> Bools:
        taken = np.bincount(self._site[chosen], minlength=len(self._scenario.sites))
        return np.asarray(self._allowed & (taken[self._site] == 0))

    def _cover(self, chosen: list[int]) -> bool:
        """Step 2.1: widen a sensor where that helps, else add the one that hears most."""
        radii = len(self._scenario.radii)
        while (unheard := ~self._hears[:, chosen].any(axis=1)).any():
            gain = self._hears[unheard].sum(axis=0)
            widest = self._site[chosen] * radii + radii - 1
            if len(helpful := np.flatnonzero(gain[widest])):
                place = int(self._search.random.choice(helpful))
                chosen[place] += int(np.argmax(gain[chosen[place] : widest[place] + 1]))
            elif (gain := gain * self._free(chosen)).any():
                chosen.append(int(np.argmax(gain)))
            else:
                return False
        return True

    def _sharpen(self, chosen: list[int], budget: float) -> None:
        """Step 3: give each sensor in turn the position and radius that split the most error."""
        random, hears = self._search.random, self._hears
        codes, counts = hears[:, chosen] @ self._keys[chosen], hears[:, chosen].sum(axis=1)
        for _ in range(_PASSES):
            improved = False
            for place in random.permutation(len(chosen)):
                if self._search.expired:
                    return
                old, others = chosen[place], chosen[:place] + chosen[place + 1 :]
                codes -= hears[:, old] * self._keys[old]
                counts -= hears[:, old]
                options = self._free(others) & hears[counts == 0].all(axis=0)
                options &= self._cost <= budget - self._cost[others].sum()
                if self._required[old]:
                    options &= self._site == self._site[old]
                options[old] = True
                gain = np.where(options, self._split_error(codes), -1.0)
                best = np.flatnonzero(gain >= gain.max() * (1 - 1e-12))
                chosen[place] = new = int(random.choice(best))
                improved |= old not in best
                codes += hears[:, new] * self._keys[new]
                counts += hears[:, new]
            if not improved:
                return

    def _split_error(self, codes: Ints) -> Floats:
        """For each candidate, the summed squares of the errors of the lookalikes that it splits."""
        order = np.argsort(codes)
        ordered, pairs, size = codes[order], [np.zeros((2, 0), dtype=np.int64)], 0
        for apart in range(1, len(codes)):
            alike = np.flatnonzero(ordered[apart:] == ordered[:-apart])
            if not len(alike) or size * len(self._site) > _CELLS_AT_ONCE:
                break
            pairs.append(np.stack([order[alike], order[alike + apart]]))
            size += len(alike)
        first, second = np.concatenate(pairs, axis=1)
        errors = self._scenario.pair_errors(first, second) ** 2
        return np.asarray(errors @ (self._hears[first] ^ self._hears[second]))
