"""What each command does."""

import json
import math
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np

from robust_uniform.outputs import Output

from .. import warmup
from ..tools.files import replacing
from .source import is_single, open_source, parameter_values, source_with_notes
from .text import as_text

_BLOCK = 1 << 20  # draws in memory at a time
_LINES = 1 << 14  # draws formatted at a time
_PATIENCE = 1.0  # seconds before a progress bar appears


def _bounds(law: Any, arguments: Namespace) -> dict[str, Any]:
    """Those for a family's draws. A single law has been truncated already."""
    return {"low": arguments.low, "high": arguments.high} if law.ranges else {}


def _pieces(law: Any, arguments: Namespace, parameters: list[Any], size: int) -> Iterator[Output]:
    """The draws, so many at a time, with a progress bar on a terminal."""
    from tqdm import tqdm

    rng = np.random.default_rng(arguments.seed)
    options = {name: getattr(arguments, name) for name in ("dtype", "antithetic", "workers")}
    options |= _bounds(law, arguments)
    quiet = not sys.stderr.isatty() or (arguments.output is None and sys.stdout.isatty())
    with tqdm(
        total=arguments.n, unit=" draws", unit_scale=True, delay=_PATIENCE, disable=quiet
    ) as bar:
        for done in range(0, arguments.n, _BLOCK):
            part = [p[done : done + _BLOCK] if np.ndim(p) else p for p in parameters]
            block = law._sample_at(*part, size=min(_BLOCK, arguments.n - done), rng=rng, **options)
            for start in range(0, len(block), size):
                yield block[start : start + size]
                bar.update(min(size, len(block) - start))


def _parameters(law: Any, arguments: Namespace) -> list[Any]:
    """A family's values, checked before anything is written. They settle the number of draws."""
    count = len(law.ranges)
    arguments.values = arguments.point or arguments.values
    if len(arguments.values) != count:
        advice = ". Two numbers just after --parameter NAME are its range."
        raise ValueError(
            f"SOURCE has {count} parameters, so it takes {count} numbers or files after it, not "
            f"{len(arguments.values)}{advice * bool(arguments.parameter)}"
        )
    parameters = [parameter_values(text) for text in arguments.values]
    lengths = {len(p) for p in parameters if np.ndim(p)} | ({arguments.n} - {None})
    if len(lengths) > 1:
        raise ValueError(
            f"-n and the files of values must agree in length, but are {sorted(lengths)}"
        )
    arguments.n = lengths.pop() if lengths else 1
    if parameters:
        law.ppf(np.nan, *parameters, **_bounds(law, arguments))
    return parameters


def _point(arguments: Namespace) -> list[float]:
    """A hazard's start and risk, once SOURCE is open."""
    try:
        return [float(text) for text in arguments.point]
    except ValueError:
        raise ValueError(f"for {arguments.command}, --start and --risk are numbers") from None


def sample(arguments: Namespace) -> None:
    """Stream draws to standard output, a text file or a `.npy` file."""
    law, path = open_source(arguments), arguments.output
    if path is not None and path.lower().endswith((".xlsx", ".npz", ".pinv")):
        raise ValueError(f"-o {path}: draws are written as .npy, or as text such as .csv")
    parameters = _parameters(law, arguments)
    if arguments.dtype is None:
        arguments.dtype = law.dtype
    with nullcontext(sys.stdout.buffer) if path is None else replacing(path) as file:
        if path is not None and path.lower().endswith(".npy"):
            header = {
                "descr": np.dtype(arguments.dtype).str,
                "fortran_order": False,
                "shape": (arguments.n, *law.event_shape),
            }
            np.lib.format.write_array_header_1_0(file, header)
            for piece in _pieces(law, arguments, parameters, _BLOCK):
                file.write(piece.data)
            return
        for piece in _pieces(law, arguments, parameters, _LINES):
            file.write(as_text(piece))


def compile(arguments: Namespace) -> None:
    """Fill the cache of kernels."""
    warmup.compile()


def build(arguments: Namespace) -> None:
    """Save the table."""
    open_source(arguments).save(arguments.output)


def quantile(arguments: Namespace) -> None:
    """Print one quantile a line."""
    for p in arguments.probabilities:
        if not 0 <= p <= 1:
            raise ValueError(f"P must be a probability from 0 to 1, not {p!r}")
    dist = open_source(arguments)
    point = _point(arguments)
    if not (point or is_single(dist)):
        raise ValueError("quantile takes one law. For a family, choose a member with --at.")
    for p in arguments.probabilities:
        print(float(dist.isf(p, *point) if arguments.upper else dist.ppf(p, *point)))


def _strict(value: Any) -> Any:
    """JSON has no inf or NaN: they become the strings that `float` reads."""
    if hasattr(value, "_asdict") or isinstance(value, dict):
        fields = value if isinstance(value, dict) else value._asdict()
        return {name: _strict(item) for name, item in fields.items()}
    if isinstance(value, tuple):
        return [_strict(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def info(arguments: Namespace) -> None:
    """Print the report and the moments, and what was read of a data file."""
    dist, notes = source_with_notes(arguments)
    moments = {}
    point = _point(arguments)
    if point or is_single(dist):
        moments = {name: getattr(dist, name)(*point) for name in ("mean", "var", "median")}
    if point:
        moments["never"] = float(dist.sf(math.inf, *point))
    report, *given = dist.report() if dist.event_shape else [dist.report()]
    if arguments.json:
        fields = report.as_dict() | moments
        fields |= {"conditional": given[0].as_dict()} if given else {}
        fields |= {"later": tuple(each.as_dict() for each in given[1:])} if given[1:] else {}
        print(json.dumps(_strict(fields | ({"file": notes} if notes else {})), indent=2))
        return
    print(report)
    for axis, each in enumerate(given, 1):
        title = "y given x" if len(given) == 1 else f"axis {axis}, given the earlier ones"
        print(f"\n{title}:\n{each}")
    for name, text in ({name: f"{value:.9g}" for name, value in moments.items()} | notes).items():
        print(f"{name:15}{text}")


def plot(arguments: Namespace) -> None:
    """Save the picture, in the format that the file's ending names."""
    import matplotlib

    matplotlib.use("agg")
    figure = open_source(arguments).plot(*_point(arguments))
    with replacing(arguments.output) as file:
        figure.savefig(
            file, format=os.path.splitext(arguments.output)[1][1:].lower() or "png", dpi=130
        )
