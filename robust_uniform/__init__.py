"""Uniforms that reach every float, and the classic distributions, accurate in both tails."""

from . import measures, quantiles
from .bits import OwnBits, ScriptedBits
from .rejection import gamma
from .samplers import exponential, logistic, lognormal, normal, pareto, uniform, weibull
from .uniforms import flip_flop, half_uniform, random
from .von_neumann import ideal_exponential

__all__ = [
    "OwnBits",
    "ScriptedBits",
    "exponential",
    "flip_flop",
    "gamma",
    "half_uniform",
    "ideal_exponential",
    "logistic",
    "lognormal",
    "measures",
    "normal",
    "pareto",
    "quantiles",
    "random",
    "uniform",
    "weibull",
]
