"""The Cramér-Rao bound, and the dilution of precision: the same for readings of unit variance."""

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel, kernel_part
from sensorproof.core.symmetric import Symmetric, Vector
from sensorproof.sim.trilateration.linearisation import error_variance
from sensorproof.sim.trilateration.measurement import DistanceModel, MeasurementModel, Response

_Sums = tuple[float, Vector, Symmetric]
"""Of the weights, the weighted gradients, and their weighted outer products."""


def least_variances(
    model: MeasurementModel,
    anchors: Floats,
    positions: Floats,
    starts: Ints,
    anchor: Ints,
    information: Floats | float,
) -> tuple[Floats, Floats]:
    """For each true position, the least mean squared error of an unbiased estimator, given each
    reading's Fisher `information`; and the same if that were 1. Infinite where the links leave a
    direction open."""
    found = np.empty((2, len(positions)))
    information = np.asarray(information)
    alike = float(information.flat[0]) if information.size else 1.0
    varies = bool((information != alike).any())
    _bound(
        model.compiled,
        isinstance(model, DistanceModel),
        anchors,
        positions,
        starts,
        anchor,
        np.ascontiguousarray(information if varies else np.zeros(0)).reshape(-1, model.parts),
        model.shared_offset,
        model.space.dimensions == 3,
        found,
    )
    plain = found[1] / model.gain**2
    return found[0] / model.gain**2 if varies else plain / (alike or 1.0), plain


@kernel
def _bound(
    response: Response,
    of_distance: bool,
    anchors: Floats,
    positions: Floats,
    starts: Ints,
    anchor: Ints,
    information: Floats,
    shared_offset: bool,
    free_height: bool,
    found: Floats,
) -> None:
    """The first row is filled only if `information` has any."""
    for sample in range(len(positions)):
        weighted = plain = (0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0, 0.0, 0.0))
        for link in range(starts[sample], starts[sample + 1]):
            x = positions[sample, 0] - anchors[anchor[link], 0]
            y = positions[sample, 1] - anchors[anchor[link], 1]
            z = positions[sample, 2] - anchors[anchor[link], 2]
            if of_distance and not shared_offset:  # a call would take most of the time
                scale = 1 / (x * x + y * y + z * z + 1e-24)
                plain = _with(plain, scale, x, y, z)
                if len(information):
                    weighted = _with(weighted, scale * information[link, 0], x, y, z)
                continue
            for part in range(information.shape[1]):
                _, east, north, up = response(x, y, z, part)
                plain = _with(plain, 1.0, east, north, up)
                if len(information):
                    weighted = _with(weighted, information[link, part], east, north, up)
        if len(information):
            found[0, sample] = _variance(weighted, shared_offset, free_height)
        found[1, sample] = _variance(plain, shared_offset, free_height)


@kernel_part
def _with(sums: _Sums, weight: float, x: float, y: float, z: float) -> _Sums:
    total, first, (xx, xy, xz, yy, yz, zz) = sums
    wx, wy, wz = weight * x, weight * y, weight * z
    second = (xx + wx * x, xy + wx * y, xz + wx * z, yy + wy * y, yz + wy * z, zz + wz * z)
    return total + weight, (first[0] + wx, first[1] + wy, first[2] + wz), second


@kernel_part
def _variance(sums: _Sums, shared_offset: bool, free_height: bool) -> float:
    total, (x, y, z), information = sums
    if shared_offset:  # what is left once the offset has been estimated too
        information = _with(sums, -1 / total, x, y, z)[2]
    return error_variance(information, free_height)
