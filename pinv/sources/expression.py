"""A formula in x, read through a whitelist. Its text is parsed and never executed."""

import ast
import difflib
import functools
import importlib
import math
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ..errors import DensityError

MAX_LENGTH, MAX_DEPTH = 4000, 150

# A part of a formula is a constant, or a function of x.
Term: TypeAlias = np.float64 | Callable[[Any], Any]

_CONSTANTS = {
    "pi": math.pi,
    "e": math.e,
    "tau": math.tau,
    "inf": math.inf,
    "euler_gamma": np.euler_gamma,
}
_NUMPY = (
    "abs arccos arccosh arcsin arcsinh arctan arctan2 arctanh cbrt ceil cos cosh deg2rad exp exp2 "
    "expm1 fabs floor heaviside hypot log log10 log1p log2 logaddexp maximum minimum mod power "
    "rad2deg sign sin sinh sqrt square tan tanh"
)
_SPECIAL = (
    "beta betainc betaln binom dawsn digamma ellipe ellipk erf erfc erfcx erfinv exp1 expi expit "
    "exprel gamma gammainc gammaincc gammaln i0 i0e i1 i1e iv ive j0 j1 jv k0 k0e k1 k1e kv kve "
    "log_ndtr logit ndtr ndtri voigt_profile xlog1py xlogy y0 y1 yv"
)
_OTHERS: dict[str, tuple[Callable[..., Any], int]] = {
    "where": (np.where, 3),
    "clip": (np.clip, 3),
    "sinc": (np.sinc, 1),
}
_ALIASES = {"ln": "log", "max": "maximum", "min": "minimum", "pow": "power", "lgamma": "gammaln"}
_ALIASES |= {
    f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")
}
FUNCTIONS = sorted([*_NUMPY.split(), *_SPECIAL.split(), *_OTHERS, *_ALIASES])
_MODULES = ("np", "numpy", "math", "special", "scipy.special", "sp")

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.And: np.logical_and,
    ast.BitAnd: np.logical_and,
    ast.Or: np.logical_or,
    ast.BitOr: np.logical_or,
    ast.Not: np.logical_not,
    ast.Invert: np.logical_not,
}
_TYPOGRAPHY = str.maketrans(
    {
        "^": "**",
        "\u2212": "-",
        "\u00d7": "*",
        "\u00b7": "*",
        "\u03c0": "pi",
        "\u00b2": "**2",
        "\u00b3": "**3",
    }
)


def parse(text: str) -> Callable[[Any], Any]:
    """The formula as a function of an array."""
    if not isinstance(text, str):
        raise TypeError(f"text must be a string, not {type(text).__name__}")
    if len(text) > MAX_LENGTH:
        raise DensityError(f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    source = " ".join(text.translate(_TYPOGRAPHY).split())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError) as error:
        reason = str(getattr(error, "msg", error)).split(". ")[0]
        raise DensityError(
            f"cannot read the formula {_short(source)}: {reason}. Write it as in Python, with "
            "every * spelled out: 2*x^2*exp(-x)"
        ) from None
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    with np.errstate(all="ignore"):
        term = _term(tree.body, 0)
    return term if callable(term) else lambda x: np.full(np.shape(x), term)


def _short(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _too_deep() -> DensityError:
    return DensityError(f"the formula is nested more than {MAX_DEPTH} operations deep")


def _term(node: ast.expr, depth: int) -> Term:
    if depth > MAX_DEPTH:
        raise _too_deep()
    part = functools.partial(_term, depth=depth + 1)
    match node:
        case ast.Constant(value=int() | float() as value):
            if abs(value) > float(np.finfo(float).max):
                raise DensityError("a number in the formula is too large for float64")
            return np.float64(value)
        case ast.Name(id="x"):
            return lambda x: x
        case ast.Name() | ast.Attribute():
            name = _name(node)
            if name not in _CONSTANTS:
                raise DensityError(
                    f"the formula uses the unknown name {_short(name)}. The variable is x, and the "
                    f"constants are {', '.join(_CONSTANTS)}."
                )
            return np.float64(_CONSTANTS[name])
        case ast.UnaryOp(op=op, operand=operand):
            return _apply(_OPERATORS[type(op)], part(operand))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            if isinstance(op, (ast.BitAnd, ast.BitOr)) and not (_is_test(left) and _is_test(right)):
                raise DensityError("& and | join comparisons in brackets: (x > 0) & (x < 1)")
            return _apply(_OPERATORS[type(op)], part(left), part(right))
        case ast.BoolOp(op=op, values=values):
            return _apply(_across(_OPERATORS[type(op)]), *map(part, values))
        case ast.Compare(left=left, ops=ops, comparators=rest) if all(
            type(o) in _OPERATORS for o in ops
        ):
            return _apply(_chain([_OPERATORS[type(o)] for o in ops]), *map(part, [left, *rest]))
        case ast.IfExp(test=test, body=body, orelse=orelse):
            return _apply(np.where, part(test), part(body), part(orelse))
        case ast.Call(func=ast.Name() | ast.Attribute() as callee, args=args, keywords=[]):
            return _apply(_function(_name(callee), len(args)), *map(part, args))
    raise DensityError(
        f"the formula may hold numbers, x, arithmetic, comparisons and calls of known functions, "
        f"but holds other syntax ({type(node).__name__}) at character {node.col_offset + 1}"
    )


def _is_test(node: ast.expr) -> bool:
    return isinstance(node, (ast.Compare, ast.BoolOp)) or isinstance(
        getattr(node, "op", None), (ast.BitAnd, ast.BitOr, ast.Not, ast.Invert)
    )


def _across(join: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: functools.reduce(join, values)


def _chain(tests: list[Callable[..., Any]]) -> Callable[..., Any]:
    return lambda *v: _across(np.logical_and)(
        *(test(v[i], v[i + 1]) for i, test in enumerate(tests))
    )


def _name(node: ast.expr) -> str:
    """A name, without the `np.` or `special.` that habit puts before it."""
    parts: list[str] = []
    while isinstance(node, ast.Attribute):
        parts.insert(0, node.attr)
        node = node.value
    parts.insert(0, node.id if isinstance(node, ast.Name) else "(...)")
    return parts[-1] if ".".join(parts[:-1]) in _MODULES else ".".join(parts)


def _function(given: str, count: int) -> Callable[..., Any]:
    if given not in FUNCTIONS:
        similar = difflib.get_close_matches(given.lower(), FUNCTIONS, 1)
        hint = f" Did you mean {similar[0]}?" if similar else " A product needs its *."
        raise DensityError(f"the formula calls the unknown function {_short(given)}.{hint}")
    name = _ALIASES.get(given, given)
    if name in _OTHERS:
        function, arity = _OTHERS[name]
    else:
        home = importlib.import_module("scipy.special") if name in _SPECIAL.split() else np
        function, arity = getattr(home, name), getattr(home, name).nin
    if count != arity:
        raise DensityError(f"{given} takes {arity} argument{'s' * (arity > 1)}, not {count}")
    return function


def _apply(function: Callable[..., Any], *parts: Term) -> Term:
    """Combine terms in float64 alone, so that no power can grow without bound."""
    if any(map(callable, parts)):
        return lambda x: np.asarray(function(*(p(x) if callable(p) else p for p in parts)), float)
    value = np.float64(function(*parts))
    if np.isfinite(np.array(parts)).all() and not np.isfinite(value):
        what = "is undefined" if np.isnan(value) else "is too large for float64, or divides by zero"
        raise DensityError(f"a constant part of the formula {what}")
    return value
