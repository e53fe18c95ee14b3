"""GUB cover cuts: covers of a row that know that a site holds one sensor.

Give each site a level, such that the levels add up to less than the row needs. Then some site must
supply more than its level, so the candidates that would do so sum to at least 1. With variables
complemented, this is Proposition 3 of Kim and Park, extended to each site's stronger types.
"""

import numpy as np
from scipy import sparse

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.optimize.covering import CoveringModel
from sensorproof.optimize.milp import Rows

_VIOLATION = 0.01
"""By how much a cut must be broken to be worth adding."""
_SHORT_OF_ONE = 1 - 1e-6
"""A supply below this fails its row, whatever the rounding."""


def gub_cover_cuts(model: CoveringModel, values: Floats, most: int) -> Rows:
    """The cuts that `values` breaks by most. They hold for every design."""
    matrix, found = model.obligations, {}
    # A row supplied twice over is too slack to give a cut.
    for row in np.flatnonzero(matrix @ values < 2 - _VIOLATION):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        columns = matrix.indices[span]
        above = columns[_above_levels(matrix.data[span], model.site[columns], values[columns])]
        if (total := values[above].sum()) < 1 - _VIOLATION:
            found[tuple(above.tolist())] = total
    cuts = sorted(found, key=found.__getitem__)[:most]
    rows = sparse.lil_array((len(cuts), len(values)))
    for number, cut in enumerate(cuts):
        rows[number, list(cut)] = 1.0
    return Rows(rows.tocsr(), np.ones(len(cuts)), np.full(len(cuts), np.inf))


def _above_levels(shares: Floats, sites: Ints, values: Floats) -> Bools:
    """Raise levels greedily: first to hide most value for the room used, then the smallest."""
    levels: dict[int, float] = {}
    room = _SHORT_OF_ONE
    order = np.lexsort((shares, -values / shares))
    for share, site in zip(shares[order].tolist(), sites[order].tolist(), strict=True):
        if 0 < (rise := share - levels.get(site, 0.0)) <= room:
            levels[site], room = share, room - rise
    return np.asarray(shares > [levels.get(site, 0.0) for site in sites.tolist()])
