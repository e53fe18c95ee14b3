"""The work done for every pair of a sensor and a look. The inner loops run on vector units."""

import numpy as np
from numpy.typing import NDArray

from sensorproof.core.arrays import Floats, kernel
from sensorproof.sim.draws import splitmix


@kernel
def fill_exponents(sensors: Floats, looks: Floats, out: Floats) -> None:
    """Minus the distance, sensors by looks. All three arrays have one precision.

    `sensors` has a row of x, y and z each, and `looks` a column each.
    """
    xs, ys, zs = looks[0], looks[1], looks[2]
    for sensor in range(len(sensors)):
        x, y, z, row = sensors[sensor, 0], sensors[sensor, 1], sensors[sensor, 2], out[sensor]
        for look in range(len(row)):
            dx, dy, dz = xs[look] - x, ys[look] - y, zs[look] - z
            row[look] = -np.sqrt(dx * dx + dy * dy + dz * dz)


@kernel
def draw_detections(
    chances: Floats, seeds: NDArray[np.uint64], first_look: int
) -> tuple[Floats, Floats]:
    """For each look, how many sensors detect, and the sum of their chances.

    A draw is the high bits of the sensor's seed times the look's key, which is its number scrambled
    by SplitMix64 (multiply-shift hashing). So it is the same whichever other sensors there are, and
    however the looks are cut into chunks.
    """
    looks = chances.shape[1]
    keys, counts, degrees = np.empty(looks, np.uint64), np.zeros(looks), np.zeros(looks)
    for look in range(looks):
        keys[look] = splitmix(np.uint64(0), np.uint64(first_look + look + 1)) | np.uint64(1)
    for sensor in range(chances.shape[0]):
        seed = seeds[sensor] | np.uint64(1)
        for look in range(looks):
            draw = (np.int32((seed * keys[look]) >> np.uint64(33)) + 0.5) * 2.0**-31
            counts[look] += 1.0 if draw < chances[sensor, look] else 0.0
            degrees[look] += chances[sensor, look]
    return counts, degrees
