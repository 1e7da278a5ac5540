"""Random formulas from the whole grammar, and their exact values."""

import functools
import math
import operator

import mpmath as mp
import numpy as np

from pinv.sources.expression import FUNCTIONS, VARIABLE, Node, _term, read_tree

REFUSED = "betainc dawsn digamma ellipe ellipk erfinv exp1 expi ndtri voigt_profile y0 y1 yv"
WITH_ORDER = ("jv", "iv", "ive", "kv", "kve", "gammainc", "gammaincc")
CONSTANTS = [
    *("0", "1", "2", "3", "0.5", "-1", "-2", "-0.5", "-0", "0.3", "pi", "e", "tau", "euler_gamma"),
    *("inf", "-inf", "inf - inf", "2/3*3", "1/49*49", "0.1*20", "1/3", "sin(pi)", "0.1 + 0.2"),
]
# What is 0, 1, whole, infinite or undefined on a stretch is where enclosures go wrong.
PLATEAUS = [
    *("max(x, 0)", "min(x, 0)", "x*(x > 0)", "x > 1", "floor(x)", "x - x", "x/x", "sign(x)"),
    *("x - abs(x)", "log(max(x, 0))", "1/(x > 0)", "sqrt(x)", "log(x)", "x - 1", "-x", "x^2"),
]
INFIX = ["+", "-", "*", "/", "^", "**", "%", "//", "<", "<=", ">", ">=", "==", "!=", "and", "or"]
OTHER_SYNTAX = [
    *("-{}", "+{}", "not {}", "~{}", "{} if {} else {}", "{} < {} <= {}"),
    *("({} < {}) & ({} > 0)", "({} < {}) | ({} > 0)"),
]


def call_of(name):
    for count in (1, 2, 3):
        template = f"{name}({', '.join(['{}'] * count)})"
        try:
            read_tree(template.replace("{}", "x"))
        except ValueError:
            continue
        return template.replace("{}", "2", name in WITH_ORDER)


CALLS = [call_of(name) for name in FUNCTIONS if name not in REFUSED.split()]
OPERATORS = [f"{{}} {symbol} {{}}" for symbol in INFIX] + OTHER_SYNTAX
ARITHMETIC = OPERATORS[:5]


def random_formula(rng, depth, template=None):
    if template is None and (depth <= 0 or rng.random() < 0.15):
        return rng.choice(rng.choice([["x"], CONSTANTS, PLATEAUS]))
    template = template or rng.choice(rng.choice([CALLS, OPERATORS, ARITHMETIC]))
    parts = (f"({random_formula(rng, depth - 1)})" for _ in range(template.count("{}")))
    return template.format(*parts)


def _mod(a, b):
    return a - b * mp.floor(a / b)


EXACT = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "positive": operator.pos,
    "floor_divide": lambda a, b: mp.floor(a / b),
    "mod": _mod,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "logical_and": lambda a, b: bool(a and b),
    "logical_or": lambda a, b: bool(a or b),
    "logical_not": operator.not_,
    "where": lambda test, a, b: a if test else b,
    "maximum": max,
    "minimum": min,
    "clip": lambda a, low, high: min(max(a, low), high),
    "abs": abs,
    "heaviside": lambda a, at: a > 0 if a else at,
    "cbrt": lambda a: mp.sign(a) * mp.cbrt(abs(a)),
    "square": lambda a: a * a,
    "deg2rad": mp.radians,
    "rad2deg": mp.degrees,
    "exp2": lambda a: 2**a,
    "exprel": lambda a: mp.expm1(a) / a,
    "expit": mp.sigmoid,
    "log2": lambda a: mp.log(a, 2),
    "logit": lambda a: mp.log(a / (1 - a)),
    "logaddexp": lambda a, b: mp.log(mp.exp(a) + mp.exp(b)),
    "xlogy": lambda a, b: a and a * mp.log(b),
    "xlog1py": lambda a, b: a and a * mp.log1p(b),
    "sinc": mp.sincpi,
    "arctan2": lambda y, x: mp.atan2(y, x) if y else mp.nan,  # NumPy knows the sign of 0
    "ndtr": mp.ncdf,
    "log_ndtr": lambda a: mp.log(mp.ncdf(a)) if a < 0 else mp.log1p(-mp.ncdf(-a)),
    "erfcx": lambda a: mp.exp(a * a) * mp.erfc(a),
    "gammaln": lambda a: mp.loggamma(a).real,
    "betaln": lambda a, b: mp.log(abs(mp.beta(a, b))),
    "binom": mp.binomial,
    "gammainc": lambda a, x: mp.gammainc(a, 0, x, regularized=True),
    "gammaincc": lambda a, x: mp.gammainc(a, x, regularized=True),
    "jv": mp.besselj,
    "iv": mp.besseli,
    "ive": lambda n, x: mp.besseli(n, x) * mp.exp(-abs(x)),
    "kv": lambda n, x: _bessel_k(n, x),
    "kve": lambda n, x: _bessel_k(n, x) * mp.exp(x),
}
SHORT = {"j{}": "jv", "i{}": "iv", "i{}e": "ive", "k{}": "kv", "k{}e": "kve"}
for n in (0, 1):
    EXACT |= {k.format(n): lambda x, f=EXACT[v], n=n: f(n, x) for k, v in SHORT.items()}
NAMED = {"pi": lambda: +mp.pi, "tau": lambda: 2 * mp.pi, "e": lambda: +mp.e}
NAMED["euler_gamma"] = lambda: +mp.euler


@mp.workdps(20)  # it is slow for a whole order
def _bessel_k(order, x):
    return mp.besselk(order, x)


class OutOfRange(Exception):
    """A value is so large or so small that mpmath would be slow, or float64 no guide."""


@functools.cache
def _numpy_function(name, count):
    return _term(Node(name, tuple(Node(VARIABLE, value=k) for k in range(count))))


def _by_numpy(name, values):
    return float(_numpy_function(name, len(values))([np.array([float(v)]) for v in values])[0])


def exact_value(node, x, floats):
    """By mpmath. NumPy says what is undefined, and what follows from infinities and from -0."""
    if node in floats:
        return floats[node]
    if not node.parts:
        return x if node.name == VARIABLE else NAMED.get(node.name, lambda: node.value)()
    values = [exact_value(part, x, floats) for part in node.parts]
    if any(0 < abs(v) < 1e-30 or 300 < abs(v) < math.inf for v in values):
        raise OutOfRange
    rounded = _by_numpy(node.name, values)
    if math.isnan(rounded):
        return rounded
    if not all(map(mp.isfinite, values)):
        return next((v for v in values if rounded and float(v) == rounded), rounded)
    function = EXACT.get(node.name) or getattr(mp, node.name.replace("arc", "a"))
    try:
        value = mp.mpmathify(function(*map(mp.mpf, values)))
    except (ZeroDivisionError, ValueError):
        return rounded
    if 0 < abs(value) < 1e-60:
        raise OutOfRange
    if value.imag:
        return math.nan
    return rounded if not mp.isfinite(value) or value == rounded else value.real
