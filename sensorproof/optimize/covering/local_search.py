"""Row-weighting local search for covers.

The search holds a placement just cheaper than the best cover so far. A step drops the sensor that
is missed least for its cost, adds the best one for a random short row, and raises the weight of
every row that is still short, so that stubborn rows come to outweigh easy ones. After Gao, Yao,
Weise and Li (2015), "An efficient local search heuristic with row weighting for the unicost set
covering problem"; here with real coefficients, costs, and several candidates on a site.

Effort is counted in steps and in `work` (matrix entries visited), never in seconds, so a seed and
an effort give one result on any machine, however the run is cut into slices.
"""

from pathlib import Path
from typing import Any, cast

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.optimize.covering import kernels
from sensorproof.optimize.covering.model import CoveringModel
from sensorproof.optimize.method import Search
from sensorproof.scenarios.sites import Placement, as_placement

SLICE = 5_000_000
"""Work between two looks at the clock: some hundredths of a second."""

_COMPILE_SECONDS = 8.0
_FOREVER = 2**62


def search_is_affordable(seconds: float) -> bool:
    """Whether the kernels are compiled already, or can be within `seconds`."""
    advance = cast(Any, kernels.advance)
    if seconds >= _COMPILE_SECONDS or not hasattr(advance, "stats") or advance.signatures:
        return True
    written = Path(kernels.__file__).stat().st_mtime
    cached = Path(advance.stats.cache_path).glob("kernels.advance-*.nbi")
    return any(index.stat().st_mtime >= written for index in cached)


class LocalSearch:
    """One walk. Call `next_cover` until it is time to stop, and `demand_below` on each success."""

    def __init__(
        self,
        model: CoveringModel,
        random: np.random.Generator,
        start: Placement = (),
        values: Floats | None = None,
    ) -> None:
        """`values` says what each row is worth, for `fullest`; 1 by default."""
        self._values = values
        self._seed = int(random.integers(_FOREVER))
        self._ceiling = np.inf
        self._load(model, start, np.zeros(0))

    @property
    def steps(self) -> int:
        return int(self._walk.counters[kernels.STEP])

    @property
    def work(self) -> int:
        return int(self._walk.counters[kernels.WORK])

    @property
    def placement(self) -> Placement:
        """Where the walk stands, which need not be a cover."""
        return as_placement(self._walk.chosen[: self._walk.counters[kernels.CHOSEN]])

    @property
    def fullest(self) -> Placement:
        """The placement within the limits that has met the most value without being a cover."""
        return as_placement(self._walk.kept[: self._walk.counters[kernels.KEPT]])

    def demand_below(self, cost: float) -> None:
        """From now on, look only for covers cheaper than `cost`."""
        self.demand_at_most(self.model.just_below(cost))

    def demand_at_most(self, cost: float) -> None:
        self._walk.limit[0] = self._ceiling = cost

    def next_cover(self, work: int = SLICE, steps: int = _FOREVER // 2) -> Placement | None:
        """Walk on until a cover within the limits turns up, or the work or the steps are spent."""
        found = self._advance(np.zeros(0, dtype=np.int64), self.steps + steps, self.work + work)
        return self.placement if found else None

    def extend(self, model: CoveringModel) -> None:
        """Carry on in a model that has gained rows, keeping what was learnt about the others."""
        earlier = self._walk
        self._load(model, self.placement, earlier.weight)
        carried = [kernels.STEP, kernels.WORK, kernels.RANDOM]
        self._walk.counters[carried] = earlier.counters[carried]
        self._walk.changed[:] = earlier.changed

    def forget(self, share: float) -> None:
        """Move every row's weight that share of the way back to where it began."""
        walk, placement = self._walk, self.placement
        walk.weight[:] += share * (self._first_weights - walk.weight)
        # Losses depend on the weights, so start from nothing and put the sensors back.
        walk.supply[:] = walk.held_count[:] = walk.used[:] = 0
        walk.holder[:] = -1
        walk.short[:] = walk.short_place[:] = np.arange(len(walk.short))
        walk.counters[[kernels.CHOSEN, kernels.SHORT]] = 0, len(walk.short)
        self._install(placement)

    def _load(self, model: CoveringModel, start: Placement, weights: Floats) -> None:
        self.model = model
        rows, limits = model.obligations, model.constraints
        columns = rows.tocsc()
        height, width = rows.shape
        load = np.column_stack([model.cost, model.price, np.ones(width)])
        self._smallest = load[model.allowed].min(axis=0, initial=1e300)
        self._rates = 1 / np.where(load.any(axis=0), load.mean(axis=0), 1.0)
        most = np.inf if limits.max_sensors is None else limits.max_sensors

        wanted = model.need > 0
        worth = np.ones(wanted.sum()) if self._values is None else self._values[wanted]
        # Required sites and the least count outrank all other rows together.
        value = np.concatenate([np.full(height - len(worth), worth.sum() + 1), worth])
        self._first_weights = np.ones(height)
        if worth.any():
            self._first_weights[height - len(worth) :] = worth / worth.mean()
        counters = np.zeros(8, dtype=np.int64)
        counters[[kernels.SHORT, kernels.RANDOM]] = height, self._seed
        counters[[kernels.LAST_ADDED, kernels.BINDING]] = -1
        self._walk = kernels.Walk(
            row_start=rows.indptr.astype(np.int64),
            row_column=rows.indices.astype(np.int32, copy=False),
            row_share=rows.data,
            column_start=columns.indptr.astype(np.int64),
            column_row=columns.indices.astype(np.int32, copy=False),
            column_share=columns.data,
            site=np.array(model.site, dtype=np.int64),
            load=load,
            limit=np.array([self._ceiling, limits.spending_limit, most], dtype=np.float64),
            used=np.zeros(3),
            pull=self._rates * [1.0, 0.0, 0.0],
            supply=np.zeros(height),
            weight=np.concatenate([weights, self._first_weights[len(weights) :]]),
            value=value,
            held=np.zeros(rows.nnz, dtype=np.int32),
            held_column=np.zeros(rows.nnz, dtype=np.int32),
            held_count=np.zeros(height, dtype=np.int64),
            short=np.arange(height, dtype=np.int64),
            short_place=np.arange(height, dtype=np.int64),
            chosen=np.zeros(width, dtype=np.int64),
            holder=np.full(model.by_site.shape[0], -1, dtype=np.int64),
            loss=np.zeros(width),
            changed=np.full(width, -10, dtype=np.int64),
            gain=np.zeros(width),
            scratch=np.zeros(height + 3),
            counters=counters,
            kept=np.zeros(width, dtype=np.int64),
            missed=np.array([np.inf]),
        )
        self._install(start)

    def _install(self, start: Placement) -> None:
        model = self.model
        by_site = {model.site[column]: column for column in start if model.allowed[column]}
        self._advance(np.array(list(by_site.values()), dtype=np.int64), 0, 0)

    def _advance(self, additions: Ints, last_step: int, most_work: int) -> bool:
        return kernels.advance(
            self._walk, additions, self._smallest, self._rates, last_step, most_work
        )


def most_rows(
    model: CoveringModel,
    search: Search,
    values: Floats | None = None,
    *,
    start: Placement = (),
    seconds: float = np.inf,
) -> Placement | None:
    """The placement within the constraints that meets the most rows, each counted at its value.

    It stops when all are met, when it has long found nothing better, or after `seconds`.
    None if it found nothing within the constraints.
    """
    deadline = min(search.time_limit, search.elapsed + seconds)
    worth = np.ones(len(model.need)) if values is None else values
    # A row that cannot be met would only draw the search away from the others.
    need = model.need.copy()
    need[model.unreachable()] = 0.0
    hopeful = CoveringModel(
        model.shares, need, model.price, model.price, model.site, model.constraints
    )

    def missed(placement: Placement) -> float:
        return worth[model.unmet(placement)].sum() if model.within_limits(placement) else np.inf

    walk = LocalSearch(hopeful, search.random, start, worth)
    best, improved_at = start, 0
    while walk.steps - improved_at < 200 * len(model.cost) + 2000:
        if (cover := walk.next_cover(steps=200)) is not None:
            return cover
        if missed(walk.fullest) < missed(best):
            best, improved_at = walk.fullest, walk.steps
        if search.elapsed >= deadline:
            break
        walk.forget(search.random.choice([0.1, 0.5, 1.0]))
    return best if model.within_limits(best) else None
