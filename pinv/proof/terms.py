"""A formula, rewritten in the few operations that can be enclosed. Its constants are balls."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

from flint import arb

from ..errors import AccuracyError
from ..sources.expression import VARIABLE, Node
from .functions import FUNCTIONS_WITH_ORDER
from .intervals import around


class Term:
    """An operation on further terms. `value` is a constant's own, an exponent, or an order.

    The operations are "x", "constant", "add", "multiply" and "divide"; "power" for a fixed exponent
    and "raise" for any; those that `functions` lists; and the choices "if_positive",
    "if_not_negative", "if_zero" and "if_infinite", of a test and two branches. An undefined test
    takes the second branch.
    """

    __slots__ = ("name", "parts", "value")

    def __init__(self, name: str, *parts: Any, value: Any = None) -> None:
        self.name, self.parts, self.value = name, tuple(map(_term, parts)), value

    @property
    def is_constant(self) -> bool:
        return self.name == "constant"

    @property
    def is_choice(self) -> bool:
        return self.name.startswith("if_")

    @property
    def is_number(self) -> bool:
        """Whether it is a finite constant."""
        return self.is_constant and bool(self.value.is_finite())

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


UNDEFINED = Term("log", -1)
UNKNOWN = _term(math.nan)  # it may have any value, or none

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
    if all(part.is_number for part in term.parts):
        value = _FOLDS[name](*(part.value for part in term.parts))
        return _term(value) if value.is_finite() else term
    return term


exp, log, sin, cos, atan, asin, erfc, lgamma, floor = (
    functools.partial(_folded, name) for name in list(_FOLDS)[3:]
)


def _power(base: Term, exponent: Term) -> Term:
    if base.is_number and exponent.is_number and (base.value**exponent.value).is_finite():
        return _term(base.value**exponent.value)
    if (exponent.is_number and exponent.value.is_zero()) or (base.is_number and base.value == 1):
        return _term(1)
    if exponent.is_number and (exponent.value.is_exact() or not exponent.value.contains_integer()):
        return Term("power", base, value=exponent.value)
    if base.is_number and base.value > 0 and not base.value.contains(1):
        return exp(exponent * log(base))
    return Term("raise", base, exponent)


def choose(test: Any, a: Any, b: Any) -> Term:
    """a where the test is above 0, and b elsewhere."""
    return Term("if_positive", test, a, b)


def _if_zero(test: Term, a: Any, b: Any) -> Term:
    if test.is_number and (test.value.is_zero() or not test.value.contains(0)):
        return _term(a if test.value.is_zero() else b)
    return Term("if_zero", test, a, b)


def _of_finite(rule: Callable[[Term, Term], Term]) -> Callable[[Term, Term], Term]:
    """For a function whose values at infinite arguments the rule does not give."""

    def guarded(a: Term, b: Term) -> Term:
        term = rule(a, b)
        for part in (a, b):
            term = term if part.is_number else Term("if_infinite", part, UNKNOWN, term)
        return term

    return guarded


def _at_least(a: Term, b: Term) -> Term:
    return Term("if_not_negative", a - b, 1, 0)


def _zero_if_defined(a: Term) -> Term:
    return 0 * atan(a)


def _times_log(a: Term, b: Term) -> Term:
    return _if_zero(a, _zero_if_defined(b), a * log(b))


def _angle(y: Term, x: Term) -> Term:
    """Where y is 0 and x is not positive, it depends on the signs of the zeros."""
    quarter = _term(arb.pi() / 2)
    on_axis = Term("atan", UNKNOWN) * 2 + _zero_if_defined(x) + _zero_if_defined(y)
    turn = atan(x / y)
    return choose(x, atan(y / x), choose(y, quarter - turn, choose(-y, -quarter - turn, on_axis)))


def _maximum(a: Term, b: Term) -> Term:
    return choose(a - b, a, Term("if_not_negative", b - a, b, a + b))  # the last is NaN if one is


def _minimum(a: Term, b: Term) -> Term:
    return -_maximum(-a, -b)


def _gamma(a: Term) -> Term:
    """Up to 0 nothing is known of it, not even its sign."""
    if a.is_number and a.value.rgamma().is_finite() and not a.value.rgamma().contains(0):
        return _term(a.value.gamma())
    return exp(lgamma(a)) * choose(a, 1, UNKNOWN)


def _of_two_above(least: float, rule: Callable[[Term, Term], Term]) -> Callable[..., Term]:
    """For a quotient of gammas, to which SciPy gives values at their poles, even beside a NaN."""
    return _of_finite(
        lambda a, b: choose(a - least, choose(b - least, rule(a, b), UNKNOWN), UNKNOWN)
    )


def _of_order(name: str, order: Any, x: Term, whole: bool = False) -> Term:
    order = _term(order)
    if not order.is_number or (whole and not order.value.is_integer()):
        raise _Refused("an order that is a whole number" if whole else "a constant first argument")
    if name == "gammaincc" and not order.value > 0:
        raise _Refused("a first argument above 0")
    if x.is_number:
        found = FUNCTIONS_WITH_ORDER[name](around(x.value), order.value)
        if found.is_bounded and not found.partial:
            return _term(found.ball)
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
        "floor_divide": _of_finite(lambda a, b: floor(a / b)),
        "mod": _of_finite(lambda a, b: a - b * floor(a / b)),
        "greater": lambda a, b: choose(a - b, 1, 0),
        "less": lambda a, b: choose(b - a, 1, 0),
        "greater_equal": _at_least,
        "less_equal": lambda a, b: _at_least(b, a),
        "equal": lambda a, b: _if_zero(a - b, 1, 0),
        "not_equal": lambda a, b: _if_zero(a - b, 0, 1),
        "logical_and": lambda a, b: _if_zero(a, 0, _if_zero(b, 0, 1)),
        "logical_or": lambda a, b: _if_zero(a, _if_zero(b, 0, 1), 1),
        "logical_not": lambda a: _if_zero(a, 1, 0),
        "where": lambda test, a, b: _if_zero(test, b, a),
        "maximum": _maximum,
        "minimum": _minimum,
        "clip": lambda a, low, high: _minimum(_maximum(a, low), high),
        "abs": lambda a: choose(a, a, -a),
        "sign": lambda a: choose(a, 1, choose(-a, -1, _zero_if_defined(a))),
        "heaviside": lambda a, at: choose(a, 1, choose(-a, 0, at + _zero_if_defined(a))),
        "floor": floor,
        "ceil": lambda a: -floor(-a),
        "sqrt": lambda a: a**0.5,
        "cbrt": lambda a: choose(a, a ** (1 / _term(3)), -((-a) ** (1 / _term(3)))),
        "square": lambda a: a**2,
        "hypot": _of_finite(lambda a, b: (a**2 + b**2) ** 0.5),
        "deg2rad": lambda a: a * pi / 180,
        "rad2deg": lambda a: a * 180 / pi,
        "exp": exp,
        "exp2": lambda a: two**a,
        "expm1": lambda a: exp(a) - 1,
        "exprel": lambda a: _if_zero(a, 1, (exp(a) - 1) / a),
        "expit": lambda a: 1 / (1 + exp(-a)),
        "log": log,
        "log2": lambda a: log(a) / log(2),
        "log10": lambda a: log(a) / log(10),
        "log1p": lambda a: log(1 + a),
        "logit": lambda a: log(a / (1 - a)),
        "logaddexp": lambda a, b: log(exp(a) + exp(b)),
        "xlogy": _times_log,
        "xlog1py": lambda a, b: _times_log(a, 1 + b),
        "sin": sin,
        "cos": cos,
        "tan": lambda a: sin(a) / cos(a),
        "sinc": lambda a: _if_zero(a, 1, sin(pi * a) / (pi * a)),
        "arctan": atan,
        "arcsin": asin,
        "arccos": lambda a: pi / 2 - asin(a),
        "arctan2": _angle,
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
        "betaln": _of_two_above(0, lambda a, b: lgamma(a) + lgamma(b) - lgamma(a + b)),
        "beta": _of_two_above(0, lambda a, b: _gamma(a) * _gamma(b) / _gamma(a + b)),
        "binom": _of_two_above(-1, lambda n, k: _gamma(n + 1) / _gamma(k + 1) / _gamma(n - k + 1)),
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


def lowered(tree: Node, floats: Mapping[Node, float] | None = None) -> Term:
    """The term for a formula. Its constant parts are exact, but for those in `floats`."""
    rules, x = _rules(), Term("x")
    exact = {
        "pi": arb.pi(),
        "tau": 2 * arb.pi(),
        "e": arb.const_e(),
        "euler_gamma": arb.const_euler(),
    }

    @functools.cache
    def lower(node: Node) -> Term:
        if floats and node in floats:
            return UNDEFINED if math.isnan(floats[node]) else _term(floats[node])
        if not node.parts:
            return x if node.name == VARIABLE else _term(exact.get(node.name, node.value))
        if node.name not in rules:
            raise AccuracyError(f"{node.name} cannot be enclosed, so this formula cannot be proved")
        try:
            return _term(rules[node.name](*map(lower, node.parts)))
        except _Refused as needs:
            raise AccuracyError(f"{node.name} can be enclosed only with {needs}") from None

    return lower(tree)
