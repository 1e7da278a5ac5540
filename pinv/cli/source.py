"""From the command's SOURCE to a distribution."""

import argparse
import errno
import keyword
import math
import os
import re
from typing import Any

from .. import constructors, family
from ..constructors.data import file_with_notes
from ..errors import DensityError
from ..sources.expression import parse
from ..sources.files import read_numbers
from ..table.archive import is_table
from . import hazards

_SHARED = (
    "domain",
    "u_resolution",
    "order",
    "tail_resolution",
    "tail_floor",
    "negative",
    "discrete",
)
_FORMULA = ("log", "center", "breakpoints", "prove", "parameter")
_DATA = (
    "x",
    "y",
    "interpolation",
    "decimal",
    "sort",
    "block",
    "cumulative",
    "edges",
    "density",
    "repeats",
)
_FAMILIES: dict[bool, tuple[Any, Any]] = {  # by whether they are discrete
    False: (family.from_pdf, family.from_logpdf),
    True: (family.from_pmf, family.from_logpmf),
}
_LIKE_A_PATH = re.compile(
    r"[^()*^<>]*\.[A-Za-z]\w*|.*\.(csv|tsv|txt|dat|npy|xlsx|pinv)|[.~]*[/\\].*|[\w/\\-]{2,}", re.I
)


def _options(arguments: argparse.Namespace, allowed: tuple[str, ...], kind: str) -> dict[str, Any]:
    names = *_SHARED, *_FORMULA, *_DATA, *hazards.FLAGS
    given = {n: v for n in names if (v := getattr(arguments, n)) is not None}
    for name in given:
        if name not in allowed:
            raise ValueError(f"--{name.replace('_', '-')} does not apply to {kind}")
    if given.get("tail_resolution") == "none":
        given["tail_resolution"] = None
    if "edges" in given:
        given["edges"] = tuple(map(_name_or_number, given["edges"]))
    return given | {n: _name_or_number(given[n]) for n in ("x", "y", "block") if n in given}


def _name_or_number(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


def _end(end: float | str, names: list[str]) -> Any:
    """One end of a family's domain: a number, or a function of the parameters."""
    if not isinstance(end, str):
        return end
    formula = parse(end, names)
    return lambda *parameters: formula(*parameters)[()]


def _is_direct(arguments: argparse.Namespace, ranges: list[tuple[float, float]]) -> bool | None:
    """A file needs a table, whatever that costs. One member needs none."""
    is_bounded = all(math.isfinite(end) for pair in ranges for end in pair)
    if arguments.command != "build":
        return None if is_bounded and not getattr(arguments, "at", None) else True
    if not is_bounded:
        raise ValueError("build saves a table, so each --parameter needs a finite LOW and HIGH")
    return False


def _read(arguments: argparse.Namespace) -> tuple[Any, dict[str, str]]:
    source = arguments.source
    if os.path.isfile(source) and (source.endswith(".pinv") or is_table(source)):
        _options(arguments, (), "a saved table")
        return constructors.load(source), {}
    if arguments.hazard and os.path.exists(source):
        return hazards.hazard_of_file(
            source, _options(arguments, hazards.OF_FILE, "a hazard's file")
        )
    if arguments.hazard:
        options = _options(arguments, hazards.OF_FORMULA, "a hazard")
        return hazards.hazard_of_formula(source, options), {}
    names = [name.strip() for name, _, _ in arguments.parameter or ()]
    for name in filter(keyword.iskeyword, names):
        raise ValueError(f"--parameter {name} is a reserved word in formulas: call it {name}_")
    variables = ["k" if arguments.discrete else "x", *names]
    try:
        function = parse(source, variables)
    except DensityError:
        if os.path.exists(source):
            return file_with_notes(source, **_options(arguments, _SHARED + _DATA, "a data file"))
        if _LIKE_A_PATH.fullmatch(source) and not re.fullmatch(r"\d+x", source):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), source) from None
        raise
    if os.path.isfile(source):
        raise ValueError(
            f"{source!r} is both a formula and a file: write '({source})' or './{source}'"
        )
    if arguments.discrete and not names:
        options = _options(arguments, (*_SHARED, "log", "center"), "a discrete formula")
        del options["discrete"]
        return (constructors.from_logpmf if options.pop("log", 0) else constructors.from_pmf)(
            function, **options
        ), {}
    if names:
        hints = _FORMULA[:2] if arguments.discrete else _FORMULA[:3]
        options = _options(arguments, (*_SHARED, *hints, "parameter"), "a family")
        if len(set(variables)) < len(variables) or not all(map(str.isidentifier, names)):
            raise ValueError(f"each --parameter needs a name of its own, other than {variables[0]}")
        ranges = [(float(low), float(high)) for _, low, high in options.pop("parameter")]
        if "domain" in options:
            options["domain"] = tuple(_end(end, names) for end in options["domain"])
        plain, logarithmic = _FAMILIES[bool(options.pop("discrete", False))]
        make = logarithmic if options.pop("log", 0) else plain
        law = make(function, ranges, direct=_is_direct(arguments, ranges), **options)
        return law._named(variables), {}
    return constructors.from_expression(
        source, **_options(arguments, _SHARED + _FORMULA, "a formula")
    ), {}


def open_source(arguments: argparse.Namespace) -> Any:
    """Build or load the distribution that the arguments describe."""
    return source_with_notes(arguments)[0]


def source_with_notes(arguments: argparse.Namespace) -> tuple[Any, dict[str, str]]:
    """That distribution, and what was read of its file."""
    output = getattr(arguments, "output", None)
    if output and os.path.isfile(output) and os.path.isfile(arguments.source):  # noqa: SIM102
        if os.path.samefile(output, arguments.source):
            raise ValueError(f"-o {output} would overwrite the source")
    dist, notes = _read(arguments)
    arguments.point = hazards.start_and_risk(dist, arguments)
    if at := getattr(arguments, "at", None):
        if not dist.ranges:
            raise ValueError("--at applies to a family only")
        dist = dist.at(*at)
    if is_single(dist):
        return dist.truncate(arguments.low, arguments.high), notes
    is_bounded = arguments.low is not None or arguments.high is not None
    if is_bounded and not (dist.ranges and arguments.command == "sample"):
        raise ValueError("--low and --high apply to one law, or to a family's draws")
    return dist, notes


def is_single(law: Any) -> bool:
    """Whether this is one law of one variable."""
    return not law.ranges and not law.event_shape


def parameter_values(text: str) -> Any:
    """A number, or the one column of numbers in a file."""
    try:
        return float(text)
    except ValueError:
        return read_numbers(text)
