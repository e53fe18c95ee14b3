"""A design in which every point wins its vote often enough: greedy steps, then pruning.

Votes do not add up as strengths do, so the paper's models do not hold, and there is no bound.
"""

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.errors import InfeasibleError, SensorproofError
from sensorproof.optimize.method import Search, Solution
from sensorproof.scenarios.detection import DetectionScenario
from sensorproof.scenarios.sites import as_placement
from sensorproof.scenarios.tolerance import meets


def enough_votes(scenario: DetectionScenario, chances: Floats, search: Search) -> Solution:
    """`chances` are of detection, points by sites."""
    if faults := scenario.describe_unmet(scenario.met(chances[:, scenario.allowed])):
        raise InfeasibleError(
            f"No design wins every point's vote: with a sensor on every site, {faults[0]}. "
            "Raise max_miss, lower votes or add sites."
        )
    limits, votes = scenario.constraints, scenario.needed_votes
    chosen, points = list[int](), np.arange(len(votes))
    exactly = np.tile(np.arange(votes.max()) == 0, (len(votes), 1)).astype(np.float64)
    too_few = np.arange(votes.max()) < votes[:, None]
    owed, free = list(limits.required), set(scenario.allowed.tolist())
    while True:
        missed = (exactly * too_few).sum(axis=1)
        short = ~meets(1 - missed, 1 - scenario.max_miss)
        if not (owed or (short.any() and free)):
            break
        # A sensor is worth the lacking votes that it can be expected to supply.
        sites = sorted(free)
        site = owed.pop() if owed else sites[int((missed[short] @ chances[short])[sites].argmax())]
        chosen.append(site)
        free.remove(site)
        gained = exactly * chances[points, site, None]
        exactly -= gained
        exactly[:, 1:] += gained[:, :-1]
    for site in sorted(set(chosen).difference(limits.required), key=lambda s: chances[:, s].sum()):
        others = [other for other in chosen if other != site]
        if not search.expired and scenario.met(chances[:, others]).all():
            chosen = others
    useful = scenario.point_weights @ chances
    spare = sorted(set(scenario.allowed.tolist()).difference(chosen), key=lambda s: -useful[s])
    placement = as_placement(chosen + spare[: max(limits.min_sensors - len(chosen), 0)])
    if faults := scenario.violations(placement):
        raise SensorproofError(
            f"The design found for the votes breaks the limits: {'; '.join(faults)}. "
            'Raise them, or use method = "best".'
        )
    return Solution(placement, notes=("Under voting it is a greedy design, without a bound.",))
