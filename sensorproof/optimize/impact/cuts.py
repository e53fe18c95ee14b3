"""Linear bounds on each event's expected impact, for Benders' decomposition.

Between one link's impact and the next, an event goes on only while every sensor so far is down. So
its expected impact is its least impact, plus each such step times  h = product of p ** x  over the
links so far. A bound on every h is a bound on the sum. There are three, for binary x:

- With the event's safest sensor down with probability s, and n = sum of x (1 - p) / (1 - s), h is
  at least s ** n interpolated between whole n. That is exact where all p are equal, or 0.
- h = exp(sum of x ln p) is convex, so it is at least its tangent.
- From a design, an added sensor takes off at most its share 1 - p of h, and a removed one nothing.
"""

import math

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.optimize.milp import Rows
from sensorproof.scenarios.impact import ImpactScenario

_MOST_GROUPS = 5000
"""Of more events, neighbours in the order share one variable."""
_SUREST = 30.0
"""Caps minus the logarithm of p."""
_NEGLIGIBLE = 1e-11
_LEAST_VIOLATION = 1e-8
_USUAL_IMPACT = 100.0
"""What the mean impact is scaled to, since solvers' tolerances are absolute."""


class ImpactCuts:
    """The program's columns are the sites, and then each group's mean impact times `scale`."""

    def __init__(self, scenario: ImpactScenario, known: float) -> None:
        """`known` is the objective of some design."""
        self._scenario, self.scale = scenario, _USUAL_IMPACT / known
        events, p_fail = len(scenario.points), scenario.sites.p_fail
        group = np.arange(events) * min(events, _MOST_GROUPS) // events
        self.weights = np.bincount(group, scenario.weights)
        shares = self.scale * scenario.weights / np.maximum(self.weights[group], 1e-300)
        self._grouping = sparse.csr_array((shares, (group, np.arange(events))))
        self.uneven = bool(np.ptp(p_fail) > 0)
        """Whether sensors differ in how often they fail."""
        self._ceiling = scenario.undetected
        if not p_fail.any():  # an event that alone costs more than that design need cost no more
            most = 2 * known / np.maximum(scenario.weights, 1e-200)
            self._ceiling = np.minimum(self._ceiling, most)
        self._safest = np.ones(events)
        np.minimum.at(self._safest, scenario.link_event, p_fail[scenario.link_site])

    def at(self, x: Floats, impacts: Floats | None = None, from_design: bool = False) -> Rows:
        """The bounds that are tightest at `x`; with `impacts`, only those that they break."""
        own = self._scenario
        slopes, heights = np.zeros(len(own.link_site)), np.empty(len(own.points))
        problem = own.event_starts, own.link_site, own.link_impact, self._ceiling, own.sites.p_fail
        _fill(*problem, self._safest, x, self.uneven, from_design, slopes, heights)
        used = np.flatnonzero(slopes)
        entries = slopes[used], own.link_site[used], np.searchsorted(used, own.event_starts)
        matrix = self._grouping @ sparse.csr_array(entries, shape=(len(heights), len(x)))
        lower = self._grouping @ heights
        rows = np.flatnonzero(self.weights)
        if impacts is not None:
            excess = lower - matrix @ x - impacts
            rows = np.flatnonzero(excess > _LEAST_VIOLATION * (_USUAL_IMPACT + impacts))
        block = sparse.hstack([matrix, sparse.eye_array(len(lower))], format="csr")
        return Rows(block[rows], lower[rows], np.full(len(rows), np.inf))


@kernel
def _fill(
    starts: Ints,
    site: Ints,
    impact: Floats,
    ceiling: Floats,
    p_fail: Floats,
    safest: Floats,
    x: Floats,
    uneven: bool,
    from_design: bool,
    slopes: Floats,
    heights: Floats,
) -> None:
    """Each event's impact is at least its height, less its links' slopes times x."""
    steps = np.empty((len(x), 2))
    exposures = np.empty(len(x))
    for own in range(len(x)):
        exposures[own] = min(-math.log(max(p_fail[own], 1e-300)), _SUREST)
    for event in range(len(heights)):
        first, last, top, safe = starts[event], starts[event + 1], ceiling[event], safest[event]
        least = min(impact[first], top) if first < last else top
        height, count, exposure, end = least, 0.0, 0.0, first
        while end < last and impact[end] < top:
            own = site[end]
            count += x[own] * (1 - p_fail[own]) / max(1 - safe, 1e-300)
            exposure += x[own] * exposures[own]
            whole, convex = math.floor(count + 1e-9), math.exp(-exposure)
            power = safe**whole if whole else 1.0
            stepped = power * (1 - (1 - safe) * (count - whole))
            convex *= uneven and exposure < _SUREST - 1
            if max(convex, stepped) < _NEGLIGIBLE:
                break
            length = (min(impact[end + 1], top) if end + 1 < last else top) - impact[end]
            steps[end - first, 0] = steps[end - first, 1] = 0.0
            if from_design:
                height, steps[end - first, 0] = height + length * convex, length * convex
            elif stepped >= convex * (1 - 1e-9):
                height += length * power * (1 + (1 - safe) * whole)
                steps[end - first, 0] = length * power
            else:
                height += length * convex * (1 + exposure)
                steps[end - first, 1] = length * convex
            end += 1
        linear = curved = 0.0
        for link in range(end - 1, first - 1, -1):
            own = site[link]
            linear, curved = linear + steps[link - first, 0], curved + steps[link - first, 1]
            slope = linear * (1 - p_fail[own]) + curved * exposures[own]
            slopes[link] = 0.0 if from_design and x[own] > 0.5 else min(slope, height - least)
        heights[event] = height
