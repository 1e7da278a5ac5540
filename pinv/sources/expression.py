"""A formula, read through a whitelist. Its text is parsed and never executed."""

import ast
import difflib
import functools
import importlib
import itertools
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from ..errors import DensityError

MAX_LENGTH, MAX_DEPTH = 4000, 150
MAX_NODES = 4 * MAX_LENGTH  # `a < b < c` holds b twice, so nested chains double a tree each time


class Node(NamedTuple):
    """A NumPy or `scipy.special` function of further nodes; or else a leaf."""

    name: str  # for a leaf: NUMBER, VARIABLE, or that of a constant
    parts: tuple["Node", ...] = ()
    value: float = 0.0  # a leaf's own, or the number of its variable


NUMBER, VARIABLE = "number", "variable"

# A part of a formula is a constant, or a function of the variables' values.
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

_OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.FloorDiv: "floor_divide",
    ast.Mod: "mod",
    ast.Pow: "power",
    ast.USub: "negative",
    ast.UAdd: "positive",
    ast.Lt: "less",
    ast.LtE: "less_equal",
    ast.Gt: "greater",
    ast.GtE: "greater_equal",
    ast.Eq: "equal",
    ast.NotEq: "not_equal",
    ast.And: "logical_and",
    ast.BitAnd: "logical_and",
    ast.Or: "logical_or",
    ast.BitOr: "logical_or",
    ast.Not: "logical_not",
    ast.Invert: "logical_not",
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


def parse(text: str, variables: Sequence[str] = ("x",)) -> Callable[..., Any]:
    """The formula as a function of its variables, of which the first is an array."""
    with np.errstate(all="ignore"):
        term = _term(read_tree(text, variables))

    def function(*values: Any) -> Any:
        values = tuple(np.asarray(value, float) for value in values)
        return np.broadcast_to(term(values) if callable(term) else term, values[0].shape)

    return function


def read_tree(text: str, variables: Sequence[str] = ("x",)) -> Node:
    """The formula, once all its names and all its syntax are known to be allowed."""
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
    root = _node(tree.body, 0, list(variables))
    if next(itertools.islice(_walk(root), MAX_NODES, None), None) is not None:
        raise DensityError(
            f"the formula's chains of comparisons take over {MAX_NODES:,} operations"
        )
    return root


def constant_parts(tree: Node) -> dict[Node, float]:
    """The largest parts that hold no variable, each with the value that `parse` gives it."""
    if any(node.name == VARIABLE for node in _walk(tree)):
        return {node: value for part in tree.parts for node, value in constant_parts(part).items()}
    with np.errstate(all="ignore"):
        return {tree: float(cast(np.float64, _term(tree)))}


def _walk(tree: Node) -> Iterator[Node]:
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        waiting.extend(node.parts)
        yield node


def _short(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _too_deep() -> DensityError:
    return DensityError(f"the formula is nested more than {MAX_DEPTH} operations deep")


def _node(node: ast.expr, depth: int, variables: list[str]) -> Node:
    if depth > MAX_DEPTH:
        raise _too_deep()
    part = functools.partial(_node, depth=depth + 1, variables=variables)
    match node:
        case ast.Constant(value=int() | float() as value):
            if abs(value) > float(np.finfo(float).max):
                raise DensityError("a number in the formula is too large for float64")
            return Node(NUMBER, value=float(value))
        case ast.Name(id=name) if name in variables:
            return Node(VARIABLE, value=variables.index(name))
        case ast.Name() | ast.Attribute():
            name = _name(node)
            if name not in _CONSTANTS:
                known = "variable is" if len(variables) == 1 else "variables are"
                raise DensityError(
                    f"the formula uses the unknown name {_short(name)}. The {known} "
                    f"{', '.join(variables)}, and the constants are {', '.join(_CONSTANTS)}."
                )
            return Node(name, value=_CONSTANTS[name])
        case ast.UnaryOp(op=op, operand=operand):
            return Node(_OPERATORS[type(op)], (part(operand),))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            if isinstance(op, (ast.BitAnd, ast.BitOr)) and not (_is_test(left) and _is_test(right)):
                raise DensityError("& and | join comparisons in brackets: (x > 0) & (x < 1)")
            return Node(_OPERATORS[type(op)], (part(left), part(right)))
        case ast.BoolOp(op=op, values=values):
            return _across(_OPERATORS[type(op)], [part(value) for value in values])
        case ast.Compare(left=left, ops=ops, comparators=rest) if all(
            type(o) in _OPERATORS for o in ops
        ):
            pairs = zip(ops, itertools.pairwise(map(part, [left, *rest])), strict=True)
            return _across("logical_and", [Node(_OPERATORS[type(o)], pair) for o, pair in pairs])
        case ast.IfExp(test=test, body=body, orelse=orelse):
            return Node("where", (part(test), part(body), part(orelse)))
        case ast.Call(func=ast.Name() | ast.Attribute() as callee, args=args, keywords=[]):
            return Node(_function_name(_name(callee), len(args)), tuple(map(part, args)))
    raise DensityError(
        f"the formula may hold numbers, x, arithmetic, comparisons and calls of known functions, "
        f"but holds other syntax ({type(node).__name__}) at character {node.col_offset + 1}"
    )


def _is_test(node: ast.expr) -> bool:
    return isinstance(node, (ast.Compare, ast.BoolOp)) or isinstance(
        getattr(node, "op", None), (ast.BitAnd, ast.BitOr, ast.Not, ast.Invert)
    )


def _across(join: str, nodes: list[Node]) -> Node:
    """A balanced tree, so that a long chain is not a deep one."""
    half = len(nodes) // 2
    return (
        Node(join, (_across(join, nodes[:half]), _across(join, nodes[half:]))) if half else nodes[0]
    )


def _name(node: ast.expr) -> str:
    """A name, without the `np.` or `special.` that habit puts before it."""
    parts: list[str] = []
    while isinstance(node, ast.Attribute):
        parts.insert(0, node.attr)
        node = node.value
    parts.insert(0, node.id if isinstance(node, ast.Name) else "(...)")
    return parts[-1] if ".".join(parts[:-1]) in _MODULES else ".".join(parts)


def _function_name(given: str, count: int) -> str:
    if given not in FUNCTIONS:
        similar = difflib.get_close_matches(given.lower(), FUNCTIONS, 1)
        hint = f" Did you mean {similar[0]}?" if similar else " A product needs its *."
        raise DensityError(f"the formula calls the unknown function {_short(given)}.{hint}")
    name = _ALIASES.get(given, given)
    arity = _function(name)[1]
    if count != arity:
        raise DensityError(f"{given} takes {arity} argument{'s' * (arity > 1)}, not {count}")
    return name


def _function(name: str) -> tuple[Callable[..., Any], int]:
    """The function of this name, and how many arguments it takes."""
    if name in _OTHERS:
        return _OTHERS[name]
    home = importlib.import_module("scipy.special") if name in _SPECIAL.split() else np
    return getattr(home, name), getattr(home, name).nin


def _term(node: Node) -> Term:
    """Combine terms in float64 alone, so that no power can grow without bound."""
    if node.name == VARIABLE:
        return lambda values: values[int(node.value)]
    if not node.parts:
        return np.float64(node.value)
    function, parts = _function(node.name)[0], [_term(part) for part in node.parts]
    if any(map(callable, parts)):
        return lambda v: np.asarray(function(*(p(v) if callable(p) else p for p in parts)), float)
    value = np.float64(function(*parts))
    if np.isfinite(np.array(parts)).all() and not np.isfinite(value):
        what = "is undefined" if np.isnan(value) else "is too large for float64, or divides by zero"
        raise DensityError(f"a constant part of the formula {what}")
    return value
