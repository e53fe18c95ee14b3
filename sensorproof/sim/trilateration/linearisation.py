"""One attempt's readings, linearised about a position. Least squares and the filter share it.

The readings are rows of a table, one for each part, with the columns named below. Where they
share an unknown offset, it is eliminated by taking out weighted means. That equals generalised
least squares on the differences from any reference anchor, with their correlations.
"""

import math

from sensorproof.core.arrays import Floats, Ints, kernel_part
from sensorproof.core.symmetric import Symmetric, Vector
from sensorproof.sim.trilateration.measurement import Response

VALUE, WEIGHT, PART, MISFIT, SLOPE = 3, 4, 5, 6, 7
"""After the anchor's x, y and z. The misfit is read less expected; the slope takes 3 columns."""
COLUMNS = 10


@kernel_part
def load_attempt(
    table: Floats, anchors: Floats, anchor: Ints, value: Floats, sd: Floats, first: int, end: int
) -> int:
    """Fill the table from the links `first` up to `end`, and count its rows."""
    row = 0
    for link in range(first, end):
        for part in range(value.shape[1]):
            for axis in range(3):
                table[row, axis] = anchors[anchor[link], axis]
            table[row, VALUE], table[row, PART] = value[link, part], part
            table[row, WEIGHT] = 1 / (sd[link, part] * sd[link, part])
            row += 1
    return row


@kernel_part
def linearise(response: Response, table: Floats, count: int, at: Vector, period: float) -> None:
    """Fill in each row's misfit and slope."""
    for row in range(count):
        part = int(table[row, PART])
        expected, x, y, z = response(
            at[0] - table[row, 0], at[1] - table[row, 1], at[2] - table[row, 2], part
        )
        misfit = table[row, VALUE] - expected
        if period and part == 0 and abs(misfit) > period / 2:
            misfit -= period * math.floor(misfit / period + 0.5)
        table[row, MISFIT] = misfit
        table[row, SLOPE], table[row, SLOPE + 1], table[row, SLOPE + 2] = x, y, z


@kernel_part
def remove_offset(table: Floats, count: int, huber: float) -> float:
    """Take the weighted mean out of the misfits and slopes, and return the sum of the weights."""
    total = 0.0
    for step in range(1 if huber == math.inf else 40):
        total = misfit = x = y = z = 0.0
        for row in range(count):
            weight = table[row, WEIGHT]
            if step and weight * table[row, MISFIT] ** 2 > huber * huber:
                weight = huber * math.sqrt(weight) / abs(table[row, MISFIT])
            total, misfit = total + weight, misfit + weight * table[row, MISFIT]
            x, y = x + weight * table[row, SLOPE], y + weight * table[row, SLOPE + 1]
            z += weight * table[row, SLOPE + 2]
        scale = 1 / (total + 1e-300)
        for row in range(count):
            table[row, MISFIT] -= misfit * scale
            table[row, SLOPE] -= x * scale
            table[row, SLOPE + 1] -= y * scale
            table[row, SLOPE + 2] -= z * scale
        if step and misfit * misfit * scale < 1e-6:
            break
    return total


@kernel_part
def normal_equations(table: Floats, count: int, huber: float) -> tuple[float, Vector, Symmetric]:
    """The loss, half its negated gradient, and the information."""
    loss = down_x = down_y = down_z = xx = xy = xz = yy = yz = zz = 0.0
    for row in range(count):
        weight, misfit = table[row, WEIGHT], table[row, MISFIT]
        square = weight * misfit * misfit
        if square > huber * huber:
            size = math.sqrt(square)
            square, weight = huber * (2 * size - huber), weight * huber / size
        x, y, z = table[row, SLOPE], table[row, SLOPE + 1], table[row, SLOPE + 2]
        wx, wy, wz = weight * x, weight * y, weight * z
        loss += square
        down_x, down_y, down_z = down_x + wx * misfit, down_y + wy * misfit, down_z + wz * misfit
        xx, xy, xz = xx + wx * x, xy + wx * y, xz + wx * z
        yy, yz, zz = yy + wy * y, yz + wy * z, zz + wz * z
    return loss, (down_x, down_y, down_z), (xx, xy, xz, yy, yz, zz)


@kernel_part
def quadratic(matrix: Symmetric, x: float, y: float, z: float) -> float:
    """v' M v."""
    xx, xy, xz, yy, yz, zz = matrix
    return xx * x * x + yy * y * y + zz * z * z + 2 * (xy * x * y + xz * x * z + yz * y * z)


@kernel_part
def error_variance(information: Symmetric, free_height: bool) -> float:
    """The trace of the inverse, over the coordinates that are estimated. Infinite if singular."""
    xx, xy, xz, yy, yz, zz = information
    trace, determinant, size = xx + yy, xx * yy - xy * xy, xx + yy
    if free_height:
        trace = determinant + xx * zz - xz * xz + yy * zz - yz * yz
        determinant = zz * determinant - xx * yz * yz - yy * xz * xz + 2 * xy * xz * yz
        size += zz
        if not trace > 1e-13 * size * size:
            return math.inf
    return trace / determinant if determinant > 1e-13 * size * trace else math.inf
