"""Closed-form quantile functions, as kernels that turn signed halves into draws in place.

A value p > 0 stands for the lower tail probability p, and -p for the upper one.
"""

import math

import numpy as np

from .outputs import Floats, Output
from .simd.elementary import log_of_sum
from .simd.jit import array_kernel, inlined, jitted, kernel
from .simd.lanes import (
    LANES,
    address,
    bits_of,
    fma,
    from_bits,
    greater,
    lesser,
    load,
    magnitude,
    mask_of,
    select,
    store,
)
from .special import (
    CENTRAL_REACH,
    LOWEST_NORMAL,
    central_normal,
    far_normal,
    normal_step,
)

_SIGN = np.uint64(1 << 63)


@kernel
def standard_exponential(values: Floats) -> None:
    """-log1p(-p) below the median and -log(p) above. `values` holds whole vectors."""
    for i in range(0, values.size, LANES):
        signed = load(address(values), i)
        p, upper = magnitude(signed), signed < 0.0
        y = select(upper, p, 1.0 - p)
        lost = select(upper, 0.0, (1.0 - y) - p)  # what rounding took from 1 - p, exactly
        subnormal = y < LOWEST_NORMAL
        logarithm = log_of_sum(select(subnormal, y * 2.0**64, y), lost)
        store(address(values), i, select(subnormal, 64 * math.log(2), 0.0) - logarithm)


@kernel
def standard_normal(values: Floats) -> None:
    """The upper quantile of p, with the side as its sign. `values` holds whole vectors."""
    for i in range(0, values.size, LANES):
        signed = load(address(values), i)
        z, w = central_normal(magnitude(signed))
        central = w < CENTRAL_REACH
        z = from_bits(bits_of(z) | (bits_of(signed) & _SIGN) ^ _SIGN)
        store(address(values), i, select(central, z, signed))
        far = mask_of(central) ^ (1 << LANES) - 1
        for lane in range(LANES if far else 0):
            if far >> lane & 1:
                values[i + lane] = math.copysign(
                    far_normal(abs(values[i + lane])), -values[i + lane]
                )


@array_kernel
def uniform(values: Floats, low: Floats, high: Floats) -> None:
    """Measured from the nearer end."""
    for i in range(low.size):
        end, width = low[i] if values[i] > 0 else high[i], high[i] - low[i]
        if width < math.inf:
            values[i] = fma(values[i], width, end)
        else:
            values[i] = fma(2 * values[i], high[i] / 2 - low[i] / 2, end)


@kernel
def standard_logistic(values: Floats) -> None:
    """log(p / (1 - p)), in a form that keeps its digits at the median too."""
    for i in range(values.size):
        p = abs(values[i])
        size = math.log1p((1 - 2 * p) / p) if p > 1e-17 else -math.log(p)
        values[i] = math.copysign(size, -values[i])


@inlined
def _root(y: float, a: float) -> float:
    """y**(1 / a). The rounding of 1 / a is put back: far out it would cost hundreds of places."""
    inverse = 1 / a
    power, change = y**inverse, fma(-inverse, a, 1.0) / a * math.log(y)
    return fma(power, change, power) if power < math.inf and abs(change) < 1 else power


@kernel
def weibull(values: Floats, a: Floats) -> None:
    """From standard exponentials."""
    for i in range(a.size):
        values[i] = _root(values[i], a[i])


@kernel
def pareto(values: Floats, a: Floats) -> None:
    """NumPy's Pareto II, whose survival function is (1 + x)**-a."""
    for i in range(a.size):
        p = abs(values[i])
        exponent = -(math.log1p(-p) if values[i] > 0 else math.log(p)) / a[i]
        values[i] = _root(p, -a[i]) - 1 if values[i] < 0 and exponent > 1 else math.expm1(exponent)


@jitted
def _exp_of_normal(z: float, signed: float, mean: float, sigma: float) -> float:
    # exp magnifies the rounding of its argument, so z and the sum are carried in two floats each.
    rest = math.copysign(1.0, z) * normal_step(abs(z), abs(signed)) if abs(sigma * z) > 1 else 0.0
    product = sigma * z
    total = mean + product
    part = total - mean
    lost = (mean - (total - part)) + (product - part) + fma(sigma, z, -product) + sigma * rest
    power = math.exp(total)
    return fma(power, lost, power) if 0 < power < math.inf else power


@kernel
def lognormal(z: Floats, signed: Floats, mean: Floats, sigma: Floats) -> None:
    """From standard normals, and the signed halves that gave them."""
    for i in range(mean.size):
        z[i] = _exp_of_normal(z[i], signed[i], mean[i], sigma[i])


@array_kernel
def shift_and_scale(values: Floats, loc: Floats, scale: Floats) -> None:
    """loc + scale * value."""
    for i in range(loc.size):
        values[i] = fma(values[i], scale[i], loc[i])


@array_kernel
def deliver(values: Floats, low: float, high: float, out: Output) -> None:
    """Copy to the output, within [low, high]."""
    given, target = address(values), address(out)
    for i in range(out.size):
        target[i] = lesser(greater(given[i], low), high)
