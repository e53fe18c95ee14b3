"""Symmetric 3 x 3 matrices held in scalars, for kernels that cannot afford to allocate."""

import math

from sensorproof.core.arrays import kernel

Vector = tuple[float, float, float]
Symmetric = tuple[float, float, float, float, float, float]
"""xx, xy, xz, yy, yz, zz."""


@kernel
def adjugate(matrix: Symmetric) -> tuple[Symmetric, float]:
    """The inverse times the determinant, and the determinant."""
    xx, xy, xz, yy, yz, zz = matrix
    a, b, c = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
    cofactors = (a, b, c, xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy)
    return cofactors, xx * a + xy * b + xz * c


@kernel
def solve_symmetric(matrix: Symmetric, ridge: float, right: Vector) -> tuple[bool, Vector]:
    """Whether `matrix + ridge * identity` is positive definite, and the solution for `right`."""
    xx, xy, xz, yy, yz, zz = matrix
    (a, b, c, d, e, f), determinant = adjugate((xx + ridge, xy, xz, yy + ridge, yz, zz + ridge))
    scale = 1 / determinant
    x, y, z = right[0] * scale, right[1] * scale, right[2] * scale
    definite = xx + ridge > 0 and f > 0 and determinant > 0
    return definite, (a * x + b * y + c * z, b * x + d * y + e * z, c * x + e * y + f * z)


@kernel
def thinnest_direction(scatter: Symmetric) -> tuple[Vector, float]:
    """The unit eigenvector of the least eigenvalue, and that value. The rank must be 2 or 3.

    It is the adjugate's leading eigenvector, which repeated squaring brings out. Where the two
    least eigenvalues nearly tie, the result is a mixture of their vectors.
    """
    (a, b, c, d, e, f), _ = adjugate(scatter)
    scale = 1 / (a + d + f)
    a, b, c, d, e, f = a * scale, b * scale, c * scale, d * scale, e * scale, f * scale
    for _step in range(4):
        a, b, c, d, e, f = (
            a * a + b * b + c * c,
            a * b + b * d + c * e,
            a * c + b * e + c * f,
            b * b + d * d + e * e,
            b * c + d * e + e * f,
            c * c + e * e + f * f,
        )
    x, y, z = (a, b, c) if a >= max(d, f) else (b, d, e) if d >= f else (c, e, f)
    scale = 1 / math.sqrt(x * x + y * y + z * z)
    x, y, z = x * scale, y * scale, z * scale
    xx, xy, xz, yy, yz, zz = scatter
    value = xx * x * x + yy * y * y + zz * z * z + 2 * (xy * x * y + xz * x * z + yz * y * z)
    return (x, y, z), value
