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
    survive: int = 0,
) -> Solution:
    """The cheapest of the complete codes that the baseline finds with each radius in turn."""
    found: list[Placement] = []
    for number, radius in enumerate(scenario.radii):
        if found and search.expired:
            break
        if (sites := complete_code(replace(scenario, radii=(radius,)))) is not None:
            found.append(as_placement(site * len(scenario.radii) + number for site in sites))
    unfinished = search.expired
    if all(map(scenario.violations, found)):
        require_within_limits(scenario, search, survive)
    if not found:
        raise SensorproofError(
            f"{name} uses one radius throughout, and found none that gives every point a code of "
            "its own. Use the default method, which can mix radii and accept errors."
        )
    best = min(found, key=lambda code: (bool(scenario.violations(code)), scenario.cost(code)))
    if faults := scenario.violations(best):
        remedy = "The time ran out first: raise time_limit" if unfinished else "Raise the limit"
        raise SensorproofError(
            f"{name} builds complete codes only, and its best breaks a limit: {'; '.join(faults)}. "
            f"{remedy}, or use the default method."
        )
    note = f"{name} ran out of time. With a longer time_limit it may need fewer sensors."
    return Solution(best, 0.0 if scenario.budgeted else None, (note,) if unfinished else ())
