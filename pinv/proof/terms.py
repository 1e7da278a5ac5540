"""A formula, rewritten in the few operations that can be enclosed. Its constants are balls."""

import functools
from collections.abc import Callable
from typing import Any

from flint import arb

from ..errors import AccuracyError
from ..sources.expression import NUMBER, VARIABLE, Node


class Term:
    """An operation on further terms. `value` is a constant's own, an exponent, or an order.

    The operations are "x", "constant", "add", "multiply", "divide" and "power"; "if_positive" and
    "if_not_negative", of a test and two branches; and the functions that `ranges` lists.
    """

    __slots__ = ("name", "parts", "value")

    def __init__(self, name: str, *parts: Any, value: Any = None) -> None:
        self.name, self.parts, self.value = name, tuple(map(_term, parts)), value

    @property
    def is_constant(self) -> bool:
        return self.name == "constant"

    def __add__(self, other: Any) -> "Term":
        return _folded("add", self, other)

    def __mul__(self, other: Any) -> "Term":
        return _power(self, _term(2)) if other is self else _folded("multiply", self, other)

    def __truediv__(self, other: Any) -> "Term":
        return _folded("divide", self, other)

    def __rtruediv__(self, other: Any) -> "Term":
        return _term(other) / self

    def __neg__(self) -> "Term":
        return self * -1

    def __sub__(self, other: Any) -> "Term":
        return self + -_term(other)

    def __rsub__(self, other: Any) -> "Term":
        return -self + other

    def __pow__(self, other: Any) -> "Term":
        return _power(self, _term(other))

    __radd__, __rmul__ = __add__, __mul__


def _term(value: Any) -> Term:
    return value if isinstance(value, Term) else Term("constant", value=arb(value))


_FOLDS: dict[str, Callable[..., Any]] = {
    "add": lambda a, b: a + b,
    "multiply": lambda a, b: a * b,
    "divide": lambda a, b: a / b,
    **{
        name: getattr(arb, name)
        for name in ("exp", "log", "sin", "cos", "atan", "asin", "erfc", "lgamma", "floor")
    },
}


def _folded(name: str, *parts: Any) -> Term:
    term = Term(name, *parts)
    if all(part.is_constant for part in term.parts):
        value = _FOLDS[name](*(part.value for part in term.parts))
        return _term(value) if value.is_finite() else term
    return term


exp, log, sin, cos, atan, asin, erfc, lgamma, floor = (
    functools.partial(_folded, name) for name in list(_FOLDS)[3:]
)


def _power(base: Term, exponent: Term) -> Term:
    if not exponent.is_constant:
        return exp(exponent * log(base))
    if base.is_constant and (base.value**exponent.value).is_finite():
        return _term(base.value**exponent.value)
    return Term("power", base, value=exponent.value)


def choose(test: Any, a: Any, b: Any) -> Term:
    """a where the test is above 0, and b elsewhere."""
    return Term("if_positive", test, a, b)


def _at_least(a: Term, b: Term) -> Term:
    return Term("if_not_negative", a - b, 1, 0)


def _equal(a: Term, b: Any) -> Term:
    return _at_least(a, b) * _at_least(_term(b), a)


def _truth(a: Term) -> Term:
    is_test = a.name.startswith("if_") and all(part.is_constant for part in a.parts[1:])
    return a if is_test and a.parts[1].value == 1 and a.parts[2].value == 0 else 1 - _equal(a, 0)


def _maximum(a: Term, b: Term) -> Term:
    return choose(a - b, a, Term("if_not_negative", b - a, b, a + b))  # the last is NaN if one is


def _minimum(a: Term, b: Term) -> Term:
    return -_maximum(-a, -b)


def _gamma(a: Term) -> Term:
    """Below 0 nothing is known of it, not even its sign."""
    return exp(lgamma(a)) * choose(a, 1, arb(0, 1))


def _of_order(name: str, order: Any, x: Term, whole: bool = False) -> Term:
    order = _term(order)
    if not order.is_constant or (whole and not order.value.is_integer()):
        raise _Refused("an order that is a whole number" if whole else "a constant first argument")
    return Term(name, x, value=order.value)


class _Refused(Exception):
    """A function can be enclosed only with what this says."""


def _rules() -> dict[str, Callable[..., Any]]:
    """Each function of the formula language, in the operations of `Term`."""
    pi, two = _term(arb.pi()), _term(2)
    rules: dict[str, Callable[..., Any]] = {
        "add": Term.__add__,
        "subtract": Term.__sub__,
        "multiply": Term.__mul__,
        "divide": Term.__truediv__,
        "power": _power,
        "negative": Term.__neg__,
        "positive": lambda a: a,
        "floor_divide": lambda a, b: floor(a / b),
        "mod": lambda a, b: a - b * floor(a / b),
        "greater": lambda a, b: choose(a - b, 1, 0),
        "less": lambda a, b: choose(b - a, 1, 0),
        "greater_equal": _at_least,
        "less_equal": lambda a, b: _at_least(b, a),
        "equal": _equal,
        "not_equal": lambda a, b: 1 - _equal(a, b),
        "logical_and": lambda a, b: choose(_truth(a) * _truth(b) - 0.5, 1, 0),
        "logical_or": lambda a, b: choose(_truth(a) + _truth(b) - 0.5, 1, 0),
        "logical_not": lambda a: choose(0.5 - _truth(a), 1, 0),
        "where": lambda test, a, b: choose(_truth(test) - 0.5, a, b),
        "maximum": _maximum,
        "minimum": _minimum,
        "clip": lambda a, low, high: _minimum(_maximum(a, low), high),
        "abs": lambda a: choose(a, a, -a),
        "sign": lambda a: choose(a, 1, choose(-a, -1, 0 * a)),
        "heaviside": lambda a, at: choose(a, 1, choose(-a, 0, at + 0 * a)),
        "floor": floor,
        "ceil": lambda a: -floor(-a),
        "sqrt": lambda a: a**0.5,
        "cbrt": lambda a: choose(a, a ** (1 / _term(3)), -((-a) ** (1 / _term(3)))),
        "square": lambda a: a**2,
        "hypot": lambda a, b: (a**2 + b**2) ** 0.5,
        "deg2rad": lambda a: a * pi / 180,
        "rad2deg": lambda a: a * 180 / pi,
        "exp": exp,
        "exp2": lambda a: two**a,
        "expm1": lambda a: exp(a) - 1,
        "exprel": lambda a: (exp(a) - 1) / a,
        "expit": lambda a: 1 / (1 + exp(-a)),
        "log": log,
        "log2": lambda a: log(a) / log(2),
        "log10": lambda a: log(a) / log(10),
        "log1p": lambda a: log(1 + a),
        "logit": lambda a: log(a / (1 - a)),
        "logaddexp": lambda a, b: log(exp(a) + exp(b)),
        "xlogy": lambda a, b: a if a.is_constant and a.value == 0 else a * log(b),
        "xlog1py": lambda a, b: a if a.is_constant and a.value == 0 else a * log(1 + b),
        "sin": sin,
        "cos": cos,
        "tan": lambda a: sin(a) / cos(a),
        "sinc": lambda a: sin(pi * a) / (pi * a),
        "arctan": atan,
        "arcsin": asin,
        "arccos": lambda a: pi / 2 - asin(a),
        "arctan2": lambda y, x: choose(
            x, atan(y / x), Term("if_not_negative", y, pi / 2, -pi / 2) - atan(x / y)
        ),
        "sinh": lambda a: (exp(a) - exp(-a)) / 2,
        "cosh": lambda a: (exp(a) + exp(-a)) / 2,
        "tanh": lambda a: 1 - 2 / (exp(2 * a) + 1),
        "arcsinh": lambda a: choose(a, log(a + (a**2 + 1) ** 0.5), -log((a**2 + 1) ** 0.5 - a)),
        "arccosh": lambda a: log(a + (a**2 - 1) ** 0.5),
        "arctanh": lambda a: log((1 + a) / (1 - a)) / 2,
        "erfc": erfc,
        "erf": lambda a: 1 - erfc(a),
        "ndtr": lambda a: erfc(-a / two**0.5) / 2,
        "log_ndtr": lambda a: log(erfc(-a / two**0.5) / 2),
        "erfcx": lambda a: exp(a**2) * erfc(a),
        "gammaln": lgamma,
        "gamma": _gamma,
        "betaln": lambda a, b: lgamma(a) + lgamma(b) - lgamma(a + b),
        "beta": lambda a, b: _gamma(a) * _gamma(b) / _gamma(a + b),
        "binom": lambda n, k: _gamma(n + 1) / _gamma(k + 1) / _gamma(n - k + 1),
        "gammaincc": lambda a, x: _of_order("gammaincc", a, x),
        "gammainc": lambda a, x: 1 - _of_order("gammaincc", a, x),
        "jv": lambda n, x: _of_order("bessel_j", n, x, whole=True),
        "iv": lambda n, x: _of_order("bessel_i", n, x, whole=True),
        "ive": lambda n, x: _of_order("bessel_i", n, x, whole=True) * exp(choose(x, -x, x)),
        "kv": lambda n, x: _of_order("bessel_k", n, x),
        "kve": lambda n, x: _of_order("bessel_k", n, x) * exp(x),
    }
    for n in (0, 1):
        for short, name in (
            ("j{}", "jv"),
            ("i{}", "iv"),
            ("i{}e", "ive"),
            ("k{}", "kv"),
            ("k{}e", "kve"),
        ):
            rules[short.format(n)] = functools.partial(rules[name], n)
    return rules | {"fabs": rules["abs"]}


def lowered(tree: Node) -> Term:
    """The term for a formula. A number in it stands for its float, and `pi` for the true one."""
    rules, x = _rules(), Term("x")
    exact = {
        "pi": arb.pi(),
        "tau": 2 * arb.pi(),
        "e": arb.const_e(),
        "euler_gamma": arb.const_euler(),
    }

    @functools.cache
    def lower(node: Node) -> Term:
        if not node.parts:
            return x if node.name == VARIABLE else _term(exact.get(node.name, node.value))
        if node.name not in rules:
            raise AccuracyError(f"{node.name} cannot be enclosed, so this formula cannot be proved")
        try:
            return _term(rules[node.name](*map(lower, node.parts)))
        except _Refused as needs:
            raise AccuracyError(f"{node.name} can be enclosed only with {needs}") from None

    return lower(tree)


def numbers_in(tree: Node) -> set[float]:
    """The numbers that a formula holds: its kinks and poles are often there."""
    return {tree.value} if tree.name == NUMBER else set().union(*map(numbers_in, tree.parts))
