"""Runs a baseline that knows one radius only on a scenario that may offer several."""

from collections.abc import Callable
from dataclasses import replace

from sensorproof.core.errors import SensorproofError
from sensorproof.optimize.discrimination.obstacles import require_within_limits
from sensorproof.optimize.method import Search, Solution
from sensorproof.scenarios.discrimination import DiscriminationScenario
from sensorproof.scenarios.sites import Placement, as_placement


def with_best_radius(
    scenario: DiscriminationScenario,
    search: Search,
    name: str,
    complete_code: Callable[[DiscriminationScenario], Placement | None],
) -> Solution:
    """The cheapest of the complete codes that the baseline finds with each radius in turn."""
    found: list[Placement] = []
    for number, radius in enumerate(scenario.radii):
        if found and search.expired:
            break
        if (sites := complete_code(replace(scenario, radii=(radius,)))) is not None:
            found.append(as_placement(site * len(scenario.radii) + number for site in sites))
    if all(map(scenario.violations, found)):
        require_within_limits(scenario, search)
    if not found:
        raise SensorproofError(
            f"{name} uses one radius throughout, and found none that gives every point a code of "
            "its own. Use the default method, which can mix radii and accept errors."
        )
    best = min(found, key=lambda code: (bool(scenario.violations(code)), scenario.cost(code)))
    if faults := scenario.violations(best):
        raise SensorproofError(
            f"{name} builds complete codes only, and its best breaks a limit: {'; '.join(faults)}. "
            "Raise the limit, or use the default method."
        )
    return Solution(best, 0.0 if scenario.budgeted else None)
