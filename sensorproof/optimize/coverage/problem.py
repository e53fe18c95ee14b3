"""What all coverage methods share: the model, the rows for failures, and why nothing would do.

A design survives k failures if every point's row still holds without any k sites. There are too
many such rows to write out, and for a given design only one a point can be the first to break:
that without the point's k strongest sensors. So they are added as designs break them.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field
from scipy import sparse

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InfeasibleError, listing
from sensorproof.optimize.covering import CoveringModel, cover_within_limits
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.scenarios.coverage import CoverageScenario
from sensorproof.scenarios.coverage.scenario import totals_after_loss
from sensorproof.scenarios.sites import Placement, as_placement
from sensorproof.scenarios.tolerance import meets


def discounted(shares: Floats, failures: Floats | int) -> Floats:
    """Shares that still add up to 1 in every design that survives k failures.

    If the k-th largest is t, the k largest give at least t / (1 + k t) each, and the others, which
    add up to 1 undiscounted, at least 1 / (1 + k t) together.
    """
    return shares / (1 + failures * shares)


@dataclass(frozen=True, eq=False)
class CoverageProblem:
    scenario: CoverageScenario
    survive: int = 0

    @cached_property
    def intact(self) -> CoveringModel:
        """The model with every sensor working. Its symmetries are those of the whole problem."""
        return CoveringModel.of(self.scenario, self.scenario.contributions, self.scenario.required)

    @cached_property
    def model(self) -> CoveringModel:
        """Exact without failures. With them it is a relaxation, which `missing_rows` completes."""
        if not self.survive:
            return self.intact
        shares = self.intact.shares.copy()
        shares.data = discounted(shares.data, self.survive)
        return replace(self.intact, shares=shares)

    @cached_property
    def strongest(self) -> Placement:
        """The longest range on every site that may hold a sensor. No design gives a point more."""
        scenario = self.scenario
        longest = int(np.argmax([offer.range for offer in scenario.types]))
        return as_placement(scenario.allowed[scenario.allowed % len(scenario.types) == longest])

    @property
    def requirement(self) -> str:
        """Completes "No design ..."."""
        failures = f" after any {self.survive} failure{'s' * (self.survive > 1)}"
        return "meets the requirement" + (failures if self.survive else "")

    def short_points(self, placement: Placement) -> Ints:
        levels = self.scenario.levels(placement, self.survive)
        return np.flatnonzero(~meets(levels, self.scenario.required))

    def accepts(self, placement: Placement) -> bool:
        return not (self.scenario.violations(placement) or len(self.short_points(placement)))

    def missing_rows(self, placement: Placement) -> tuple[Any, float] | None:
        """The rows for failures that a placement breaks, each with a need of 1."""
        if not self.survive or not len(short := self.short_points(placement)):
            return None
        return self._without_strongest(short, placement), 1.0

    def exclusions(self, placement: Placement) -> Any:
        """Rows with a need of 1 that a short design misses by more than any solver's tolerance:
        each of its short points needs a sensor that it does not have."""
        reach = self.intact.shares[self.short_points(placement)] > 0
        return sparse.csr_array(reach.multiply(1 - self.intact.indicator(placement)))

    def _without_strongest(self, points: Ints, placement: Placement) -> Any:
        rows, site = self.intact.shares[points], self.intact.site
        held = self.intact.indicator(placement)
        for start, end in zip(rows.indptr[:-1], rows.indptr[1:], strict=True):
            columns, shares = rows.indices[start:end], rows.data[start:end]
            lost = np.lexsort((-shares, -held[columns]))[: self.survive]
            shares[np.isin(site[columns], site[columns[lost]])] = 0.0
        rows.eliminate_zeros()
        return rows

    def check_limits(self, search: Search, start: Placement | None = None) -> Placement:
        """Any design within the count and the budget, or an error that names what would do."""
        return cover_within_limits(
            self.model, search, self.requirement, start=start, missing_rows=self.missing_rows
        )

    def check_reachable(self) -> None:
        """Raise `InfeasibleError` if some point stays short whatever is spent."""
        scenario, required = self.scenario, self.scenario.required
        if not scenario.by_range:
            return self._check_linked()
        levels = totals_after_loss(scenario.contributions[:, list(self.strongest)], self.survive)
        if not len(short := np.flatnonzero(~meets(levels, required))):
            return
        worst = short[np.argmin(levels[short] / required[short])]
        names = listing(scenario.points.ids[row] for row in short)
        remedies = [f"add sites near {'it' if len(short) == 1 else 'them'}"]
        if (least := float(levels[short].min())) > 0:
            remedies.insert(0, f"lower the requirement there to {_rounded(least, np.floor):g}")
        if self.survive and meets(scenario.levels(self.strongest), required).all():
            most = scenario.details(self.strongest)["survives"]
            remedies.insert(0, f"set survive = {most}")
        if (reach := self._range_that_would_do(short)) is not None:
            remedies.insert(0, f"offer a type with a range of {reach:g} {scenario.frame.unit}")
        advice = ", or ".join(remedies)
        raise InfeasibleError(
            f"No design {self.requirement} at point{'s' * (len(short) > 1)} {names}: with the "
            f"longest range on every site, {scenario.points.ids[worst]} gets {levels[worst]:.4g} "
            f"of the {required[worst]:g} that it needs. {advice[0].upper()}{advice[1:]}."
        )

    def _check_linked(self) -> None:
        """No offer is best for every point, so each point is given its own best from each site."""
        scenario, count = self.scenario, len(self.scenario.offers)
        usable = scenario.contributions[:, scenario.allowed]
        best = usable[:, ::count]
        for offer in range(1, count):
            best = best.maximum(usable[:, offer::count])
        levels = totals_after_loss(best, self.survive)
        if len(short := np.flatnonzero(~meets(levels, scenario.required))):
            worst = short[np.argmin(levels[short] / scenario.required[short])]
            raise InfeasibleError(
                f"No design {self.requirement} at point{'s' * (len(short) > 1)} "
                f"{listing(scenario.points.ids[row] for row in short)}: with a sensor on every "
                f"site, {scenario.points.ids[worst]} gets at most {levels[worst]:.4g} of the "
                f"{scenario.required[worst]:g} that it needs. Add sites or longer ranges, lower "
                'what it needs, or use method = "best" to cover as much as can be.'
            )

    def _range_that_would_do(self, short: Ints) -> float | None:
        """In the user's unit. None if the points see too few sites for any range to do."""
        scenario = self.scenario
        sources = scenario.sites.coordinates[scenario.site_rows(self.strongest)]
        longest = 0.0
        for point in short:
            position = scenario.points.coordinates[point]
            distances = np.linalg.norm(sources - position, axis=1)
            if scenario.floor:
                near = np.argsort(distances)[:200]
                hidden = scenario.floor.blocked(position[None], sources[near])[0]
                distances = distances[near[~hidden]]
            longest = max(
                longest, _least_range(np.sort(distances)[self.survive :], scenario.required[point])
            )
            if np.isinf(longest):
                return None
        return _rounded(longest / scenario.frame.metres, np.ceil) if longest else None


def _least_range(distances: Floats, required: float) -> float:
    """With range r, the n nearest sensors give n - (the sum of their distances) / r."""
    spare = np.arange(1, len(distances) + 1) - required
    return float((np.cumsum(distances)[spare > 0] / spare[spare > 0]).min(initial=np.inf))


def _rounded(value: float, direction: np.ufunc) -> float:
    """To three significant digits, in the direction that keeps the advice true."""
    step = 10.0 ** (np.floor(np.log10(value)) - 2)
    return float(direction(round(value / step, 8)) * step)


class CoverageMethod(Method[CoverageScenario]):
    survive: int = Field(0, ge=0, le=100)
    """The requirement must still be met after any this many sensors have failed."""

    def solve(self, scenario: CoverageScenario, search: Search) -> Solution:
        problem = CoverageProblem(scenario, self.survive)
        problem.check_reachable()
        return self.solve_problem(problem, search)

    @abstractmethod
    def solve_problem(self, problem: CoverageProblem, search: Search) -> Solution:
        """Some design meets the requirement, though perhaps not within the count or the budget."""

    def shortfalls(self, scenario: CoverageScenario, placement: Placement) -> list[str]:
        return scenario.shortfalls(placement, self.survive)
