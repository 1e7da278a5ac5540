"""Each closed-form family: its checked parameters, and its steps from signed halves to draws."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import laws
from .outputs import Floats
from .simd.lanes import LANES


class Family(NamedTuple):
    """`transform(values, *parameters)` works in place, on an array from `padded`."""

    transform: Callable[..., None]
    parameters: dict[str, Floats]
    positive: bool = False  # whether the support is x > 0


def padded(count: int) -> Floats:
    """Room for `count` values, filled up to whole vectors with a valid one."""
    values = np.empty(count + -count % LANES)
    values[count:] = 0.5
    return values


def finite(name: str, value: ArrayLike, above: float = -math.inf) -> Floats:
    """A parameter as an array, or an error that names it."""
    try:
        array = np.asarray(value, float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number or an array of numbers, not {value!r}") from None
    good = (array > above) & (array < math.inf)
    if not good.all():
        wanted = "finite" if above == -math.inf else "finite and above 0"
        raise ValueError(f"{name} must be {wanted}, not {float(array[~good][0])!r}")
    return array


def located(standard: Callable[[Floats], None], loc: ArrayLike, scale: ArrayLike) -> Family:
    """A standard law, shifted and scaled."""
    parameters = {"loc": finite("loc", loc), "scale": finite("scale", scale, 0)}
    is_standard = not parameters["loc"].any() and (parameters["scale"] == 1).all()

    def transform(values: Floats, loc: Floats, scale: Floats) -> None:
        standard(values)
        if not is_standard:
            laws.shift_and_scale(values, loc, scale)

    return Family(transform, parameters)


def uniform(low: ArrayLike, high: ArrayLike) -> Family:
    low, high = finite("low", low), finite("high", high)
    if not (low < high).all():
        raise ValueError("low must be below high")
    return Family(laws.uniform, {"low": low, "high": high})


def normal(loc: ArrayLike, scale: ArrayLike) -> Family:
    return located(laws.standard_normal, loc, scale)


def logistic(loc: ArrayLike, scale: ArrayLike) -> Family:
    return located(laws.standard_logistic, loc, scale)


def exponential(scale: ArrayLike) -> Family:
    return located(laws.standard_exponential, 0.0, scale)._replace(positive=True)


def lognormal(mean: ArrayLike, sigma: ArrayLike) -> Family:
    def transform(values: Floats, mean: Floats, sigma: Floats) -> None:
        signed = values.copy()
        laws.standard_normal(values)
        laws.lognormal(values, signed, mean, sigma)

    return Family(
        transform, {"mean": finite("mean", mean), "sigma": finite("sigma", sigma, 0)}, True
    )


def weibull(a: ArrayLike) -> Family:
    def transform(values: Floats, a: Floats) -> None:
        laws.standard_exponential(values)
        laws.weibull(values, a)

    return Family(transform, {"a": finite("a", a, 0)}, True)


def pareto(a: ArrayLike) -> Family:
    return Family(laws.pareto, {"a": finite("a", a, 0)}, True)
