"""The CIQ tiling: repeat a small block of sensors over a regular grid, then mend the boundary.

Chakrabarty, Iyengar, Qi and Cho (2002), "Grid coverage for surveillance and target location in
distributed sensor networks", as Chiu and Lin (2011) describe it. The block is computed here: the
fewest sensors whose repetition gives every node of the endless grid a code of its own.
"""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy import sparse

from sensorproof.core import limits
from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError
from sensorproof.optimize.covering import CoveringModel, solve_cover
from sensorproof.optimize.discrimination.obstacles import require_possible
from sensorproof.optimize.discrimination.one_radius import with_best_radius
from sensorproof.optimize.discrimination.rows import NO_PAIR, PairRows
from sensorproof.optimize.method import Method, Search, Solution
from sensorproof.scenarios.discrimination import DiscriminationScenario
from sensorproof.scenarios.sites import Placement, as_placement

_BLOCK_ENTRIES = 30_000_000
"""The largest matrix that one block may need."""


class Tiling(Method[DiscriminationScenario]):
    """For sites and points on one regular grid."""

    block: tuple[Annotated[int, Field(ge=1, le=64)], ...] | None = Field(
        None, min_length=2, max_length=3
    )
    """Nodes along each axis of the repeated block. By default 8 by 4, or 8 by 2 at radius 1."""

    def check(self, scenario: DiscriminationScenario) -> None:
        _, spacing = _grid_nodes(scenario)
        steps = np.floor(scenario.reach.max() / spacing)
        limits.refuse_above(
            np.prod(self._shape(scenario, spacing) * (2 * steps + 1) * (4 * steps + 1)) / 2,
            _BLOCK_ENTRIES,
            "entries in the model of the CIQ block",
            "Use a smaller block or smaller radii, or another method",
        )

    def _shape(self, scenario: DiscriminationScenario, spacing: Floats) -> tuple[int, ...]:
        only_neighbours = scenario.radii[-1] < np.sqrt(2) * spacing.min()
        given = self.block or ((8, 2, 2) if only_neighbours else (8, 4, 4))
        # A flat field needs no depth, and a block is never asked for an axis that it lacks.
        return tuple(np.where(np.isfinite(spacing), (*given, 1)[: len(spacing)], 1).tolist())

    def solve(self, scenario: DiscriminationScenario, search: Search) -> Solution:
        nodes, spacing = _grid_nodes(scenario)
        shape = self._shape(scenario, spacing)
        require_possible(scenario, 0, PairRows(scenario).pairs)
        seconds = search.remaining / (2 * len(scenario.radii))
        tiled_with: dict[float, int] = {}

        def complete_code(fixed: DiscriminationScenario) -> Placement | None:
            block = _block_model(shape, spacing, float(fixed.reach[0]))
            quickly: dict[str, Any] = {"seconds": seconds, "trace": False, "persist": False}
            if (pattern := solve_cover(block, search, **quickly).placement) is None:
                return None
            within = np.ravel_multi_index(tuple(nodes.T), shape, mode="wrap")
            tiled = np.intersect1d(np.flatnonzero(np.isin(within, pattern)), fixed.allowed)
            tiled_with[fixed.radii[0]] = len(tiled)
            kept = as_placement({*tiled, *fixed.constraints.required})
            rows = PairRows(fixed)
            model = rows.model().without_limits()
            model = replace(model, constraints=replace(model.constraints, required=kept))
            return rows.solve(model, NO_PAIR, search, start=kept, **quickly).placement

        solution = with_best_radius(scenario, search, "The CIQ tiling", complete_code)
        tiled = tiled_with[scenario.radii[solution.placement[0] % len(scenario.radii)]]
        added = len(solution.placement) - tiled
        return replace(solution, details={"block": shape, "tiled": tiled, "added": added})


def _grid_nodes(scenario: DiscriminationScenario) -> tuple[Ints, Floats]:
    """Each site's node, and the spacing along each axis: infinite where the field is flat."""
    sites = scenario.sites.coordinates.copy()
    sites[list(scenario.constraints.given)] = sites[0]  # never chosen, and off the grid
    both = np.concatenate([sites, scenario.points.coordinates])
    both = both - both.min(axis=0)
    gaps = np.diff(np.sort(both, axis=0), axis=0)
    spacing = np.where(gaps > 1e-6 * both.max(), gaps, np.inf).min(axis=0)
    steps = both / spacing
    nodes = np.rint(steps).astype(np.int64)
    if np.abs(steps - nodes).max() > 1e-3 or np.prod(nodes.max(axis=0) + 1.0) > 10 * len(both):
        raise InputError(
            "the CIQ tiling needs sites and points on one regular grid",
            place="method",
            remedy="Use scenario.grid, or another method",
        )
    return nodes[: len(scenario.sites)], spacing


def _block_model(shape: tuple[int, ...], spacing: Floats, reach: float) -> CoveringModel:
    """Rows for the block's nodes and for their pairs, with each sensor folded into the block."""
    steps = (reach / spacing).astype(np.int64)
    block = np.indices(shape).reshape(len(shape), -1).T
    offsets = np.indices(tuple(2 * steps + 1)).reshape(len(shape), -1).T - steps
    lengths = np.linalg.norm(offsets * np.where(steps > 0, spacing, 0.0), axis=1)
    disc = set(map(tuple, offsets[lengths <= reach].tolist()))
    shifts = np.indices(tuple(4 * steps + 1)).reshape(len(shape), -1).T - 2 * steps
    # Opposite shifts give the same pairs, so the first half will do.
    needs = [disc] + [
        disc ^ set(map(tuple, (np.array([*disc]) + shift).tolist()))
        for shift in shifts[: len(shifts) // 2]
    ]
    rows = np.zeros((len(needs), len(block), len(block)), dtype=np.bool_)
    for row, need in zip(rows, needs, strict=True):
        sensors = block[:, None] + np.array([*need])
        folded = np.ravel_multi_index(tuple(np.moveaxis(sensors, -1, 0)), shape, mode="wrap")
        np.put_along_axis(row, folded, True, axis=1)
    return CoveringModel.from_arrays(sparse.csr_array(np.unique(np.concatenate(rows), axis=0)))
