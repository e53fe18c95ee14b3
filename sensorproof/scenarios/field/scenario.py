"""What every scenario over an area or a room has in common."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.scenarios.base import Scenario
from sensorproof.scenarios.field.floor import Floor
from sensorproof.scenarios.field.points import Points
from sensorproof.scenarios.sites import Placement


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FieldScenario(Scenario):
    """Sites and points on a floor or in a room: the base of the kinds that cover an area."""

    points: Points
    floor: Floor | None = None

    @property
    def dimensions(self) -> int:
        """3 where the points have heights, else 2."""
        return int(self.points.coordinates.shape[1])

    def with_given_sites(self, ids: Sequence[str], coordinates: Floats, like: Ints) -> Self | None:
        """A kind with fields of its own for each site must override this."""
        own, limits = self.sites, self.constraints
        rows = tuple(range(len(own), len(own) + len(ids)))
        sites = replace(
            own.take(np.concatenate([np.arange(len(own)), like])),
            ids=(*own.ids, *ids),
            coordinates=np.concatenate([own.coordinates, coordinates]),
        )
        limits = replace(limits, forbidden=limits.forbidden + rows, given=limits.given + rows)
        return replace(self, sites=sites, constraints=limits)

    def caveats(self, placement: Placement) -> list[str]:
        reading = self.floor.reading if self.floor else None
        return [*super().caveats(placement), *(reading.doubts if reading else ())]

    def drawing(self) -> dict[str, Any]:
        """In metres. A kind may add `ranges`, the reach of each sensor type, for the maps."""
        if not self.dimensions:
            return {}
        drawing: dict[str, Any] = {"points": self.points.coordinates.round(3).tolist()}
        if self.points.demand.min() < self.points.demand.max():
            drawing["demand"] = [float(f"{demand:.3g}") for demand in self.points.demand]
        if any(self.points.region):
            drawing["regions"] = list(self.points.region)
        if self.floor:
            drawing["floor"] = self.floor.drawing()
            if self.floor.reading and (backdrop := self.floor.reading.backdrop):
                image = base64.b64encode(backdrop.image).decode()
                drawing["backdrop"] = {"image": image, "bounds": list(backdrop.bounds)}
        return drawing

    def __repr__(self) -> str:
        return f"<{self.kind} scenario with {len(self.sites)} sites and {len(self.points)} points>"
