"""From the command's SOURCE to a hazard, and from its flags to a start and a risk."""

import argparse
import errno
import os
import re
from typing import Any

import numpy as np

from ..errors import DensityError, warn
from ..hazard import from_hazard
from ..sources.expression import parse
from ..sources.files import Request, read_data

FLAGS = ("hazard", "period", "domain", "u_resolution", "tail_resolution", "tail_floor", "negative")
OF_FORMULA = (*FLAGS, "center", "breakpoints")
OF_FILE = (*FLAGS, "x", "y", "edges", "decimal", "block")


def hazard_of_formula(text: str, options: dict[str, Any]) -> Any:
    """The formula may call the time t or x."""
    if re.fullmatch(r"[^()*^<>]*\.[A-Za-z]{2,}", text):
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), text)
    del options["hazard"]
    return from_hazard(parse(text, ["x" if re.search(r"\bx\b", text) else "t"]), **options)


def hazard_of_file(path: str, options: dict[str, Any]) -> tuple[Any, dict[str, str]]:
    """From a rate for each bin or class, and what was read of the file."""
    del options["hazard"]
    wanted = {"x": options.pop("x", None)}
    if "edges" in options:
        wanted = dict(zip(("the low edge", "the high edge"), options.pop("edges"), strict=True))
    wanted["y"] = options.pop("y", None)
    request = Request(
        wanted, options.pop("decimal", None), options.pop("block", None), False, False
    )
    data = read_data(path, request)
    if len(data.columns) != len(("low", "high", "rate")):
        raise ValueError(
            "a hazard's file has a rate for each bin, and one column of times does not say whether "
            "they start the bins or end them. Name a column of each with --edges LOW HIGH, or "
            "write the one column as classes, such as 0, 1-49, 50-79, 80+."
        )
    low, high, rates = (column[data.columns[0].argsort()] for column in data.columns)
    if (is_apart := high[:-1] != low[1:]).any():
        at = int(is_apart.argmax())
        raise DensityError(
            f"a hazard's bins must touch, but one ends at {high[at]:g} and the next starts at "
            f"{low[at + 1]:g}. Let each end where the next starts, or write whole years in one "
            "column of classes, such as 0-4, 5-49. Give a true gap a bin with the rate 0."
        )
    for doubt in data.doubts:
        warn(doubt)
    return from_hazard(rates, edges=np.r_[low, high[-1]], **options), dict(data.notes)


def start_and_risk(law: Any, arguments: argparse.Namespace) -> list[str]:
    """As text, like a family's values; or nothing, if the law is no hazard."""
    given = {name: getattr(arguments, name, None) for name in ("start", "risk")}
    if not law._defaults and any(given.values()):
        raise ValueError("--start and --risk apply to a hazard")
    if law._defaults and (getattr(arguments, "values", None) or getattr(arguments, "at", None)):
        raise ValueError("a hazard takes its values from --start and --risk")
    return [given[name] or repr(default) for name, default in law._defaults]
