"""The algebra of one track: a mean of position and velocity, and its 6 x 6 covariance.

With 2 `axes` the height is known: it never moves, and has no variance.
"""

from sensorproof.core.arrays import Floats, kernel_part
from sensorproof.core.symmetric import Symmetric, Vector, adjugate

_ENTRY = (0, 1, 2, 1, 3, 4, 2, 4, 5)
"""Where a `Symmetric` keeps each row and column."""
_WEAKEST = 1e-6
"""The information, per square metre, of knowing a position to 1 km."""


@kernel_part
def position_covariance(covariance: Floats) -> Symmetric:
    xx, xy, xz = covariance[0, 0], covariance[0, 1], covariance[0, 2]
    return xx, xy, xz, covariance[1, 1], covariance[1, 2], covariance[2, 2]


@kernel_part
def inverse(matrix: Symmetric, axes: int) -> Symmetric:
    """Over the axes that are estimated; a known height gets 1."""
    xx, xy, _, yy, _, _ = matrix
    (a, b, c, d, e, f), determinant = adjugate(matrix if axes == 3 else (xx, xy, 0.0, yy, 0.0, 1.0))
    scale = 1 / determinant
    return a * scale, b * scale, c * scale, d * scale, e * scale, f * scale


@kernel_part
def combined(prior: Symmetric, information: Symmetric, axes: int) -> Symmetric:
    xx, xy, xz, yy, yz, zz = information
    free = 1.0 * (axes == 3)
    a, b, c, d, e, f = prior
    return a + xx, b + xy, c + free * xz, d + yy, e + free * yz, f + free * zz


@kernel_part
def times(matrix: Symmetric, vector: Vector) -> Vector:
    (xx, xy, xz, yy, yz, zz), (x, y, z) = matrix, vector
    return xx * x + xy * y + xz * z, xy * x + yy * y + yz * z, xz * x + yz * y + zz * z


@kernel_part
def begin(
    mean: Floats,
    covariance: Floats,
    at: Vector,
    information: Symmetric,
    speed_variance: float,
    axes: int,
) -> None:
    """At a fix, with its own uncertainty and an unknown velocity."""
    weakest = (_WEAKEST, 0.0, 0.0, _WEAKEST, 0.0, _WEAKEST)
    spread = inverse(combined(weakest, information, axes), axes)
    for row in range(6):
        mean[row] = at[row] if row < 3 else 0.0
        for column in range(6):
            covariance[row, column] = 0.0
    for row in range(axes):
        covariance[3 + row, 3 + row] = speed_variance
        for column in range(axes):
            covariance[row, column] = spread[_ENTRY[3 * row + column]]


@kernel_part
def predict(mean: Floats, covariance: Floats, step: float, agility: float, axes: int) -> float:
    """Move on by `step` seconds, under white acceleration of spectral density `agility`. Returns
    what the position's variance has gained."""
    before = covariance[0, 0] + covariance[1, 1] + covariance[2, 2]
    for i in range(axes):
        mean[i] += step * mean[3 + i]
        for j in range(axes):
            both = covariance[i, 3 + j] + covariance[3 + i, j]
            covariance[i, j] += step * (both + step * covariance[3 + i, 3 + j])
            covariance[i, 3 + j] += step * covariance[3 + i, 3 + j]
            covariance[3 + i, j] += step * covariance[3 + i, 3 + j]
        covariance[i, i] += agility * step * step * step / 3
        covariance[i, 3 + i] += agility * step * step / 2
        covariance[3 + i, i] += agility * step * step / 2
        covariance[3 + i, 3 + i] += agility * step
    return float(covariance[0, 0] + covariance[1, 1] + covariance[2, 2] - before)


@kernel_part
def correct(
    mean: Floats,
    covariance: Floats,
    move: Vector,
    prior_information: Symmetric,
    posterior: Symmetric,
    gain: Floats,
    axes: int,
) -> None:
    """Give the position its new mean and covariance. The velocity follows by its regression on
    the position, which is written to `gain`."""
    for i in range(axes):
        with_position = (covariance[3 + i, 0], covariance[3 + i, 1], covariance[3 + i, 2])
        gain[i, 0], gain[i, 1], gain[i, 2] = times(prior_information, with_position)
    for i in range(axes):
        mean[i] += move[i]
        mean[3 + i] += gain[i, 0] * move[0] + gain[i, 1] * move[1] + gain[i, 2] * move[2]
        after = times(posterior, (gain[i, 0], gain[i, 1], gain[i, 2]))
        for j in range(i + 1):
            for k in range(axes):
                covariance[3 + i, 3 + j] += (after[k] - covariance[3 + i, k]) * gain[j, k]
            covariance[3 + j, 3 + i] = covariance[3 + i, 3 + j]
        for j in range(axes):
            covariance[3 + i, j] = covariance[j, 3 + i] = after[j]
            covariance[i, j] = posterior[_ENTRY[3 * i + j]]
