"""The maximin problem.

maximise    t
subject to  scores x >= t,  sum of x = count,  x a cover of the model,  x binary
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.optimize.covering import CoveringModel
from sensorproof.optimize.covering.symmetry import find_symmetries
from sensorproof.optimize.milp import Program, Rows
from sensorproof.scenarios.sites import Placement
from sensorproof.scenarios.tolerance import TOLERANCE


@dataclass(frozen=True, eq=False)
class Maximin:
    scores: Floats
    """Not negative; rows by sites."""
    model: CoveringModel
    """What else must hold, with one candidate a site. Its constraints fix the count."""

    @property
    def count(self) -> int:
        return self.model.constraints.min_sensors

    @cached_property
    def symmetries(self) -> Ints:
        """Permutations of the sites that change nothing, the identity left out."""
        # An odd scale, so that no row of scores is taken for a row of the model.
        return find_symmetries(self.reaching(np.pi * self.scores.max()), seconds=1.0)[1:]

    def weakest(self, placement: Placement) -> float:
        return float(self.scores[:, list(placement)].sum(axis=1).min())

    def ceiling(self) -> float:
        """A bound that needs no solver: each row, and their mean, takes its own best sites."""
        usable = self.scores[:, self.model.allowed]
        best = np.sort(np.vstack([usable, usable.mean(axis=0)]), axis=1)[:, ::-1]
        return float(best[:, : self.count].sum(axis=1).min())

    def reaching(self, level: float) -> CoveringModel:
        """The covering problem whose covers score at least `level`."""
        return self.model.with_rows(self.scores, level)

    def program(self) -> Program:
        """With t as the last variable, and its sign turned."""
        cover, sites = self.model.program(), self.scores.shape[1]
        scoring = Program(
            cost=np.append(np.zeros(sites), -1.0),
            matrix=np.column_stack([self.scores, -np.ones(len(self.scores))]),
            row_lower=0.0,
            upper=np.append(cover.upper, self.ceiling()),
            integer=np.arange(sites + 1) < sites,
        )
        return scoring.with_rows(Rows(cover.matrix, cover.row_lower, cover.row_upper))

    def dense_rows(self) -> tuple[Floats, Floats, Floats]:
        """The rows over x and t with finite sides, and those sides."""
        model, limits, count = self.model, self.model.constraints, float(self.count)
        top = count * max(1.0, float(self.scores.max()))
        blocks = [
            (self.scores, -1.0, 0.0, top),
            (model.shares[model.need > 0].toarray(), 0.0, 1 - TOLERANCE, top),
            (np.ones((1, len(model.price))), 0.0, count, count),
        ]
        if limits.budget is not None:
            price = np.minimum(model.price, 2 * limits.spending_limit or 1.0)
            scale = price.max() or 1.0
            blocks.append((price[None] / scale, 0.0, 0.0, min(limits.spending_limit / scale, top)))
        sizes = [len(block[0]) for block in blocks]
        last, lower, upper = np.repeat([block[1:] for block in blocks], sizes, axis=0).T
        return np.column_stack([np.vstack([block[0] for block in blocks]), last]), lower, upper
