"""The Cramér-Rao bound: the least mean squared error that an unbiased estimator can have."""

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.core.symmetric import adjugate


@kernel
def cramer_rao(
    anchors: Floats,
    positions: Floats,
    starts: Ints,
    anchor: Ints,
    information: Floats,
    free_height: bool,
) -> Floats:
    """For each true position, the trace of the inverse of `sum information * u u'` over its links,
    where u points along the link. Infinite where the links leave a direction open."""
    bounds = np.empty(len(positions))
    for sample in range(len(positions)):
        xx = xy = xz = yy = yz = zz = 0.0
        for link in range(starts[sample], starts[sample + 1]):
            x = positions[sample, 0] - anchors[anchor[link], 0]
            y = positions[sample, 1] - anchors[anchor[link], 1]
            z = positions[sample, 2] - anchors[anchor[link], 2]
            scale = information[link] / (x * x + y * y + z * z + 1e-24)
            xx, xy, xz = xx + scale * x * x, xy + scale * x * y, xz + scale * x * z
            yy, yz, zz = yy + scale * y * y, yz + scale * y * z, zz + scale * z * z
        trace, determinant = xx + yy, xx * yy - xy * xy
        if free_height:
            cofactors, determinant = adjugate((xx, xy, xz, yy, yz, zz))
            trace = cofactors[0] + cofactors[3] + cofactors[5]
        bounds[sample] = trace / determinant if determinant > 0 else np.inf
    return bounds
