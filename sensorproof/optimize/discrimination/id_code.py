"""ID-CODE: start with a sensor on every site, and remove each in turn if all codes stay different.

Ray, Starobinski, Trachtenberg and Ungrangsi (2004), "Robust location detection with sensor
networks", as Chiu and Lin (2011) describe it. A site's degree is the number of points it hears.
"""

from typing import Literal

import numpy as np

from sensorproof.core.arrays import Ints
from sensorproof.optimize.discrimination.cover import Surviving
from sensorproof.optimize.discrimination.obstacles import require_possible
from sensorproof.optimize.discrimination.one_radius import with_best_radius
from sensorproof.optimize.discrimination.rows import PairRows
from sensorproof.optimize.method import Search, Solution
from sensorproof.scenarios.discrimination import DiscriminationScenario
from sensorproof.scenarios.discrimination.codes import close_pairs, code_sizes
from sensorproof.scenarios.sites import Placement, as_placement


class IdCode(Surviving):
    """A code from which no sensor can be removed."""

    order: Literal["ascending", "descending", "random"] | None = None
    """Of the sites' degrees. By default descending if a site hears most points, else ascending."""

    def solve(self, scenario: DiscriminationScenario, search: Search) -> Solution:
        require_possible(scenario, self.survive, PairRows(scenario).pairs)

        def complete_code(fixed: DiscriminationScenario) -> Placement | None:
            degree = fixed.hearing.sum(axis=0)[fixed.allowed]
            dense = degree.mean() > len(fixed.points) / 2
            order = self.order or ("descending" if dense else "ascending")
            keys = {"ascending": degree, "descending": -degree}
            key = keys[order] if order in keys else search.random.random(len(degree))
            ordered = fixed.allowed[np.argsort(key, kind="stable")]
            return thin_out(fixed, ordered, search, self.survive)

        return with_best_radius(scenario, search, "ID-CODE", complete_code, self.survive)


def thin_out(
    scenario: DiscriminationScenario, order: Ints, search: Search, survive: int = 0
) -> Placement | None:
    """Visit the candidates in `order`, and keep those needed. None if all together are no code."""
    codes = scenario.hearing[:, order]
    sizes, by_sensor = code_sizes(codes), codes.T.tocsr()
    if (sizes <= survive).any() or next(close_pairs(codes, survive), None) is not None:
        return None
    kept = np.ones(len(order), dtype=np.int32)
    for sensor in np.flatnonzero(
        ~np.isin(scenario.candidates.site[order], scenario.constraints.required)
    ):
        if search.expired:
            break
        heard = by_sensor.indices[by_sensor.indptr[sensor] : by_sensor.indptr[sensor + 1]]
        kept[sensor] = 0
        sizes[heard] -= 1
        remaining = codes[heard]
        remaining.data *= kept[remaining.indices]
        common = (remaining @ by_sensor).tocoo()
        first, second = heard[common.row], common.col
        differ = (sizes[first] + sizes[second] - 2 * common.data)[first != second]
        if (sizes[heard] <= survive).any() or (differ <= survive).any():
            kept[sensor] = 1
            sizes[heard] += 1
    return as_placement(order[kept > 0])
