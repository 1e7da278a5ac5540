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
import orjson

from robust_uniform.outputs import Output

from .. import warmup
from ..distribution import Distribution
from ..files import replacing
from .source import open_source, source_with_notes

_BLOCK = 1 << 20  # draws in memory at a time
_LINES = 1 << 14  # draws formatted at a time
_PATIENCE = 1.0  # seconds before a progress bar appears


def _pieces(dist: Distribution, arguments: Namespace, size: int) -> Iterator[Output]:
    """The draws, so many at a time, with a progress bar on a terminal."""
    from tqdm import tqdm

    rng = np.random.default_rng(arguments.seed)
    options = {name: getattr(arguments, name) for name in ("dtype", "antithetic", "workers")}
    quiet = not sys.stderr.isatty() or (arguments.output is None and sys.stdout.isatty())
    with tqdm(
        total=arguments.n, unit=" draws", unit_scale=True, delay=_PATIENCE, disable=quiet
    ) as bar:
        for done in range(0, arguments.n, _BLOCK):
            block = dist.sample(min(_BLOCK, arguments.n - done), rng=rng, **options)
            for start in range(0, len(block), size):
                yield block[start : start + size]
                bar.update(min(size, len(block) - start))


def sample(arguments: Namespace) -> None:
    """Stream draws to standard output, a text file or a `.npy` file."""
    dist, path = open_source(arguments), arguments.output
    if path is not None and path.lower().endswith((".xlsx", ".npz", ".pinv")):
        raise ValueError(f"-o {path}: draws are written as .npy, or as text such as .csv")
    with nullcontext(sys.stdout.buffer) if path is None else replacing(path) as file:
        if path is not None and path.lower().endswith(".npy"):
            header = {
                "descr": np.dtype(arguments.dtype).str,
                "fortran_order": False,
                "shape": (arguments.n,),
            }
            np.lib.format.write_array_header_1_0(file, header)
            for piece in _pieces(dist, arguments, _BLOCK):
                file.write(piece.data)
            return
        for piece in _pieces(dist, arguments, _LINES):
            # The shortest text that gives each number back, ten times as fast as `repr`.
            text = orjson.dumps(piece, option=orjson.OPT_SERIALIZE_NUMPY)
            file.write(text[1:-1].replace(b",", b"\n") + b"\n")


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
    for p in arguments.probabilities:
        print(float(dist.isf(p) if arguments.upper else dist.ppf(p)))


def _strict(value: Any) -> Any:
    """JSON has no inf or NaN: they become the strings that `float` reads."""
    if isinstance(value, tuple):
        return [_strict(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def info(arguments: Namespace) -> None:
    """Print the report and the moments, and what was read of a data file."""
    dist, notes = source_with_notes(arguments)
    moments = {"mean": dist.mean(), "var": dist.var(), "median": dist.median()}
    if arguments.json:
        fields = dist.report().as_dict() | moments | ({"file": notes} if notes else {})
        print(json.dumps({name: _strict(value) for name, value in fields.items()}, indent=2))
    else:
        print(
            dist.report(), *(f"{name:15}{value:.9g}" for name, value in moments.items()), sep="\n"
        )
        for name, note in notes.items():
            print(f"{name:15}{note}")


def plot(arguments: Namespace) -> None:
    """Save the picture, in the format that the file's ending names."""
    import matplotlib

    matplotlib.use("agg")
    figure = open_source(arguments).plot()
    with replacing(arguments.output) as file:
        figure.savefig(
            file, format=os.path.splitext(arguments.output)[1][1:].lower() or "png", dpi=130
        )
