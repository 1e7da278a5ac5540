"""The 17-point Gauss-Lobatto rule on [0, 1], and the polynomial through its nodes."""

import numpy as np

from ...tools.floats import Floats

DEGREE = 16


def _legendre(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Legendre polynomials of degrees DEGREE and DEGREE - 1."""
    current, previous = z, np.ones_like(z)
    for k in range(1, DEGREE):
        current, previous = ((2 * k + 1) * z * current - k * previous) / (k + 1), current
    return current, previous


def _rule() -> tuple[Floats, Floats, Floats]:
    z = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE).astype(np.longdouble)
    for _ in range(12):  # Newton's method on (1 - z**2) P'(z)
        top, below = _legendre(z)
        z -= (z * top - below) / ((DEGREE + 1) * top)
    top = _legendre(z)[0]
    matrix = 2 * np.divide.outer(top, top) / (np.subtract.outer(z, z) + np.eye(DEGREE + 1))
    np.fill_diagonal(matrix, 0)
    np.fill_diagonal(matrix, -matrix.sum(axis=1))
    weights = 1 / (DEGREE * (DEGREE + 1) * top**2)
    return ((z + 1) / 2).astype(float), weights.astype(float), matrix.T.astype(float)


def _chebyshev_in_powers(shift: float, scale: float) -> Floats:
    """Row k holds the coefficients of T_k(shift + scale * t), in powers of t."""
    rows = np.zeros((DEGREE + 1, DEGREE + 1))
    rows[0, 0], rows[1, :2] = 1, (shift, scale)
    for k in range(2, DEGREE + 1):
        rows[k] = 2 * scale * np.roll(rows[k - 1], 1) + 2 * shift * rows[k - 1] - rows[k - 2]
    return rows


# Values at the NODES, one panel a row, times TO_SLOPES give the derivative there; times
# TO_CHEBYSHEV, the coefficients of T_k(2 t - 1).
NODES, WEIGHTS, TO_SLOPES = _rule()
TO_CHEBYSHEV = np.linalg.inv(np.cos(np.outer(np.arange(DEGREE + 1), np.arccos(2 * NODES - 1))))
TO_POWERS, TO_CENTERED_POWERS = _chebyshev_in_powers(-1, 2), _chebyshev_in_powers(0, 1)
_INTEGRATE = 1 / np.arange(1, DEGREE + 2)
_MIRROR = (-1.0) ** np.arange(DEGREE + 1)

# Chebyshev coefficients, in size, times this give the error of a panel's CDF. The last three stand
# for all that are missing; half their sum also covers a jump. The rest is rounding in power form.
ERROR_WEIGHTS = 2.0**-55 * (np.abs(TO_POWERS) @ _INTEGRATE)
ERROR_WEIGHTS[-3:] += 0.5


def slopes(values: Floats) -> Floats:
    """The derivative at the nodes, for each row. That of a constant comes out as zero."""
    return (values - values[:, DEGREE // 2, None]) @ TO_SLOPES


def chebyshev(values: Floats) -> Floats:
    """Chebyshev coefficients of each row. Those of a constant come out exact."""
    middle = values[:, DEGREE // 2]
    coefficients = (values - middle[:, None]) @ TO_CHEBYSHEV
    coefficients[:, 0] += middle
    return coefficients


def cumulative_powers(values: Floats) -> tuple[Floats, Floats]:
    """c such that the mass in the first t of a panel is t * sum(c[k] * t**k), from either end."""
    coefficients = chebyshev(values)
    mirrored = coefficients * _MIRROR
    return coefficients @ TO_POWERS * _INTEGRATE, mirrored @ TO_POWERS * _INTEGRATE
