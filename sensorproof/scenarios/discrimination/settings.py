"""The `[scenario]` table of a discrimination study."""

import math
from dataclasses import replace
from typing import Annotated

from pydantic import BeforeValidator, Field

from sensorproof.core.errors import InputError, Notes, Problems, listing, suggestion
from sensorproof.core.settings import as_list
from sensorproof.scenarios.discrimination.cases import CASES, CaseName
from sensorproof.scenarios.discrimination.scenario import MEASURED_REGIONS, DiscriminationScenario
from sensorproof.scenarios.field import FieldSettings, Layout

_LARGEST_WEIGHT = 1e60


class DiscriminationSettings(FieldSettings):
    """Yes-or-no sensors whose pattern tells points apart."""

    case: CaseName | None = None
    """A built-in field, with its own radii and weights unless they are given."""
    radii: (
        Annotated[
            tuple[Annotated[float, Field(gt=0, le=1e9)], ...],
            Field(min_length=1, max_length=64),
            BeforeValidator(as_list, json_schema_input_type=float | list[float]),
        ]
        | None
    ) = None
    """The radii that a sensor can be set to."""
    weights: dict[str, Annotated[float, Field(ge=1e-60, le=_LARGEST_WEIGHT)]] | None = None
    """How much an error counts in each region; 1 in those left out. It matters with a budget."""
    ranks: dict[str, Annotated[int, Field(ge=1)]] | None = None
    """In place of weights: the order in which regions are served, 1 first. The rest come last."""

    def built_in(self, notes: Notes) -> Layout | None:
        if self.case is None:
            return None
        notes.tell(f"Built-in case: {CASES[self.case].description}.")
        return CASES[self.case].layout()

    def build(self, notes: Notes) -> DiscriminationScenario:
        problems = Problems()
        radii = self.radii or (CASES[self.case].radii if self.case else ())
        if not radii:
            problems.add(
                "the sensors have no radius",
                place="scenario.radii",
                remedy="Write radii = [3], or list several to choose from",
            )
        if self.weights is not None and self.ranks is not None:
            problems.add(
                "both weights and ranks are given", place="scenario.ranks", remedy="Keep one"
            )
        with problems.collect():
            layout = self.layout(notes)
            self._check_regions(set(layout.points.region) - {""}, problems)
        problems.raise_if_any()

        radii = tuple(sorted(set(radii)))
        metres = tuple(radius * layout.frame.metres for radius in radii)
        scenario = DiscriminationScenario(**layout.fields(), radii=metres)
        scenario = replace(scenario, weights=tuple(sorted(self._weights(scenario).items())))
        notes.tell(
            f"A sensor hears within {listing(f'{r:g}' for r in radii).replace(' and ', ' or ')} "
            f"{layout.frame.unit}{', unless a wall is in the way' if layout.floor else ''}."
        )
        self._describe(scenario, notes)
        return scenario

    def _check_regions(self, regions: set[str], problems: Problems) -> None:
        for key in ("weights", "ranks"):
            for name in sorted(set(getattr(self, key) or ()) - regions):
                problems.add(
                    f"no point is in region '{name}'",
                    place=f"scenario.{key}",
                    remedy=suggestion(name, sorted(regions))
                    if regions
                    else "Give the points a region column",
                )

    def _weights(self, scenario: DiscriminationScenario) -> dict[str, float]:
        if self.weights is not None:
            return self.weights
        if self.ranks is None:
            given = CASES[self.case].weights if self.case else ()
            return {name: weight for name, weight in given if name in scenario.regions}
        # Proposition 1: the least error in one rank must outweigh the largest in the next.
        ratio = math.floor(scenario.span_in_steps * (1 + 1e-9)) + 1
        order = sorted(set(self.ranks.values()), reverse=True)
        lowest = int(len(self.ranks) < len(scenario.regions))
        if len(order) > math.log(_LARGEST_WEIGHT, ratio):
            raise InputError(
                f"{len(order)} different ranks are too many for a field of this size",
                place="scenario.ranks",
                remedy="Give some regions the same rank",
            )
        return {name: float(ratio) ** (lowest + order.index(r)) for name, r in self.ranks.items()}

    def _describe(self, scenario: DiscriminationScenario, notes: Notes) -> None:
        if scenario.budgeted:
            notes.tell(
                "Goal: hear every point, and make the largest weighted error as small as a "
                f"budget of {scenario.constraints.budget:g} allows."
            )
        else:
            notes.tell("Goal: the cheapest design that gives every point a code of its own.")
        if scenario.weights and scenario.budgeted:
            weights = (
                f"{name or 'no region'} {scenario.point_weights[rows[0]]:g}"
                for name, rows in scenario.regions.items()
            )
            notes.tell(f"Weights: {listing(weights)}.")
        elif self.weights or self.ranks:
            notes.warn(
                "Without a budget every point gets a code of its own, so the regions' priorities "
                "do not change the design. Set scenario.budget to use them."
            )
        if len(set(scenario.regions) - {""}) > MEASURED_REGIONS:
            notes.tell(
                f"The {MEASURED_REGIONS} regions of most weight get metrics of their own: "
                f"{listing(scenario.measured_regions, MEASURED_REGIONS)}."
            )
