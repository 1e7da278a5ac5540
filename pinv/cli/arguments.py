"""The command's arguments."""

import argparse
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from ..version import __version__

_EXAMPLES = {
    "sample": ("draw from SOURCE", 'sample "x**3/expm1(x)" --domain 0 inf -n 5 --seed 1'),
    "build": ("save the table of SOURCE", "build --log -x^2/2 --u-resolution 1e-12 -o normal.pinv"),
    "quantile": (
        "print quantiles, one a line",
        "quantile spectrum.csv 0.1 0.5 0.9 --x wavelength --y flux",
    ),
    "info": ("summarise the table", "info normal.pinv --json"),
    "plot": ("draw the density, the tails and the error", "plot normal.pinv -o normal.png"),
}
_SOURCE = "a formula in x, a data file or a saved table"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"pinv: error: {' '.join(message.split())} (see {self.prog} --help)\n")


def _count(text: str) -> int:
    """A whole number of 0 or more, which may be written 1e6."""
    try:
        value = int(text) if text.strip().isdigit() else float(text)
        if value >= 0 and value == int(value):
            return int(value)
    except (ValueError, OverflowError):
        pass
    raise argparse.ArgumentTypeError(f"{text.strip()!r} is not a whole number of 0 or more")


def _number_or_formula(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


def _tail_resolution(text: str) -> float | str:
    try:
        return text.lower() if text.lower() in ("none", "auto") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number, auto or none") from None


def _add_source(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", type=str.strip, help=_SOURCE)
    add = parser.add_argument_group("for a formula or a data file").add_argument
    add(
        "--domain",
        nargs=2,
        type=_number_or_formula,
        metavar=("A", "B"),
        help="the ends; inf and -inf are valid, and so are formulas in a family's parameters",
    )
    add("--u-resolution", type=float, metavar="E", help="bound on the u-error (1e-10)")
    add("--order", type=int, metavar="K", help="degree of the polynomials, 1 to 17 (5)")
    add(
        "--tail-resolution",
        type=_tail_resolution,
        metavar="E",
        help="relative bound in the tails (auto), or none",
    )
    add("--tail-floor", type=float, metavar="P", help="that bound holds down to P (1e-20)")
    add("--negative", choices=("error", "zero"), help="zero counts negative values as 0")
    add(
        "--discrete",
        action="store_true",
        default=None,
        help="a formula in k, or values and weights",
    )
    add = parser.add_argument_group("for a formula").add_argument
    add("--log", action="store_true", default=None, help="the formula is the density's logarithm")
    add("--center", type=float, metavar="X", help="a point in a very narrow peak")
    add("--breakpoints", nargs="+", type=float, metavar="X", help="poles and further narrow peaks")
    add("--prove", action="store_true", default=None, help="miss no peak, and prove the bounds")
    add(
        "--parameter",
        nargs=3,
        action="append",
        metavar=("NAME", "[LOW", "HIGH]"),
        help="make a family over this name in the formula; without LOW and HIGH, with no table",
    )
    add = parser.add_argument_group("for a data file").add_argument
    add("--x", metavar="COLUMN", help="the column of x, by name or by number from 0")
    add("--y", metavar="COLUMN", help="the column of the density")
    add(
        "--interpolation",
        metavar="LAW",
        help="linear (default), step, pchip, log-log or log-linear",
    )
    add("--decimal", metavar="MARK", help=". or , where the file leaves it open")
    add("--sort", action="store_true", default=None, help="sort the rows by x")
    add("--repeats", choices=("jump", "sum"), help="sum adds up the y of equal x")
    add("--block", metavar="TABLE", help="one of several, by name or by number from 0")
    add("--cumulative", action="store_true", default=None, help="y is a cumulative curve")
    add("--edges", nargs=2, metavar=("LOW", "HIGH"), help="the columns of the bins' edges")
    heights = parser.add_argument_group("for uneven bins").add_mutually_exclusive_group()
    heights.add_argument("--density", action="store_true", default=None, help="y is a height")
    heights.add_argument(
        "--no-density", action="store_false", default=None, dest="density", help="y is a count"
    )
    add = parser.add_argument_group("for a hazard").add_argument
    add("--hazard", action="store_true", default=None, help="a rate: a formula in t, or bins")
    add("--period", type=float, metavar="T", help="the rate repeats after this time")
    add = parser.add_argument_group("for any source").add_argument
    add("--low", type=float, metavar="A", help="truncate the finished table below A")
    add("--high", type=float, metavar="B", help="truncate it above B")


def _parser() -> argparse.ArgumentParser:
    style: dict[str, Any] = {
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }
    parser = _Parser(
        prog="pinv",
        description=f"Sample any density by numerical inversion.\nSOURCE is {_SOURCE}.",
        epilog="examples:\n" + "\n".join(f"  pinv {example}" for _, example in _EXAMPLES.values()),
        **style,
    )
    parser.add_argument("--version", action="version", version=f"pinv {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    add = {}
    for name, (summary, example) in _EXAMPLES.items():
        command = commands.add_parser(
            name, help=summary, description=summary, epilog=f"example:\n  pinv {example}", **style
        )
        _add_source(command)
        add[name] = command.add_argument
    summary = "compile every kernel now, for a container image or a cluster"
    commands.add_parser("compile", help=summary, description=summary, **style)
    add["sample"](
        "-n", type=_count, help="the number of draws (1, or one for each value in a file)"
    )
    at = "for each of a family's parameters, a number or a file of numbers"
    add["sample"]("values", nargs="*", type=str.strip, metavar="VALUE", help=at)
    for name in ("quantile", "info", "plot"):
        add[name]("--at", nargs="+", type=float, metavar="VALUE", help="one member of a family")
    for name in ("sample", "quantile", "info", "plot"):
        each = "; or a file with one for each draw" * (name == "sample")
        add[name]("--start", type=str.strip, metavar="T", help=f"a hazard's time of entry{each}")
        add[name]("--risk", type=str.strip, metavar="R", help=f"a factor on its rate{each}")
    add["sample"]("--seed", type=_count, metavar="S", help="the same seed gives the same draws")
    add["sample"]("--dtype", choices=("float64", "float32", "int64"))
    add["sample"]("--antithetic", action="store_true", help="draw in antithetic pairs")
    add["sample"]("--workers", type=int, default=1, metavar="K", help="threads; -1 is one a core")
    add["sample"](
        "-o", "--output", metavar="FILE", help="a .npy file, or text with one draw a line"
    )
    add["build"]("-o", "--output", metavar="TABLE", required=True)
    add["quantile"]("probabilities", metavar="P", nargs="+", type=float, help="from 0 to 1")
    add["quantile"]("--upper", action="store_true", help="P is the probability above x")
    add["info"]("--json", action="store_true", help="print JSON")
    add["plot"]("-o", "--output", metavar="FILE", required=True, help=".png, .pdf, .svg, ...")
    return parser


def _with_ranges(words: Sequence[str]) -> list[str]:
    """A parameter whose name two numbers do not follow may have any value."""
    filled = []
    for k, word in enumerate(words):
        filled.append(word)
        if k and words[k - 1] == "--parameter" and not _is_pair(words[k + 1 : k + 3]):
            filled += ["-inf", "inf"]
    return filled


def _is_pair(words: Sequence[str]) -> bool:
    try:
        return len([float(word) for word in words]) == 2
    except ValueError:
        return False


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the command line. `-inf`, `-1e3` and `-x^2/2` are values, not flags."""
    words = _with_ranges(sys.argv[1:] if argv is None else argv)
    is_flag = re.compile(r"--.*|-[ho]|-n\d*|-o.*|[^-].*|", re.DOTALL).fullmatch
    parser = _parser()
    arguments, rest = parser.parse_known_args([w if is_flag(w) else f" {w}" for w in words])
    if arguments.command == "sample" and not any(word.startswith("-") for word in rest):
        arguments.values += [word.strip() for word in rest]  # they may follow the flags
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    for end in getattr(arguments, "domain", None) or ():
        if isinstance(end, str) and not arguments.parameter:
            parser.error(f"argument --domain: {end!r} is not a number, and there is no --parameter")
    return arguments
