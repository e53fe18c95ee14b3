"""Smaller covering models whose covers are covers of a larger one, once `lifted`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Floats, Ints
from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.scenarios.constraints import Constraints
from sensorproof.scenarios.sites import Placement, as_placement
from sensorproof.scenarios.tolerance import meets


@dataclass(frozen=True, eq=False)
class Submodel:
    model: CoveringModel
    fixed: Placement
    """The larger model's columns that every cover holds."""
    columns: Ints
    """The larger model's columns that are left to choose."""
    rows: Ints
    """The larger model's obligations that are left to meet."""

    def lifted(self, placement: Placement) -> Placement:
        return as_placement([*self.fixed, *self.columns[list(placement)]])

    def own(self, placement: Placement) -> Placement:
        """The part of a larger placement that lies in this model."""
        return as_placement(np.flatnonzero(np.isin(self.columns, placement)))


def restricted(model: CoveringModel, fixed: Placement = (), free: Ints | None = None) -> Submodel:
    """What is left to do with `fixed` chosen and only `free` columns to choose; by default all."""
    chosen, limits = list(fixed), model.constraints
    supply = model.obligations @ model.indicator(fixed)
    rows = np.flatnonzero(~meets(supply, 1.0))
    matrix = model.obligations[rows]
    useful = np.zeros(len(model.cost), dtype=np.bool_)
    useful[matrix.indices] = True
    useful &= ~np.isin(model.site, model.site[chosen])
    columns = np.flatnonzero(useful) if free is None else free[useful[free]]
    left = Constraints(
        None if limits.max_sensors is None else max(limits.max_sensors - len(chosen), 0),
        None if limits.budget is None else max(limits.budget - model.price[chosen].sum(), 0.0),
    )
    site = np.unique(model.site[columns], return_inverse=True)[1]
    smaller = CoveringModel.from_arrays(
        matrix[:, columns], 1 - supply[rows], model.price[columns], site, left
    )
    return Submodel(replace(smaller, cost=model.cost[columns]), fixed, columns, rows)


def merged(
    model: CoveringModel, classes: Ints, rows: Any = None, cost: Floats | None = None
) -> CoveringModel:
    """A column for each class of columns, which are all chosen or none. Classes count from 0.

    Of the `rows`, by default the obligations, each that differs is kept once. A class costs what
    its columns do, unless a `cost` is given. There are no limits.
    """
    rows, count = model.obligations if rows is None else rows, int(classes.max()) + 1
    entries = rows.data, classes[rows.indices], rows.indptr
    matrix = sparse.csr_array(entries, shape=(rows.shape[0], count), copy=True)
    matrix.sum_duplicates()
    matrix.data = np.minimum(matrix.data, 1.0)
    keys = matrix @ np.random.default_rng(0).random(count)
    site = np.full(count, len(model.site) + model.site.max())
    np.minimum.at(site, classes, model.site)
    return CoveringModel.from_arrays(
        matrix[np.unique(keys, return_index=True)[1]],
        cost=np.bincount(classes, model.cost).astype(np.float64) if cost is None else cost,
        site=np.unique(site, return_inverse=True)[1],
    )
