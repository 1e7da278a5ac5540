"""One step aside from plain draws: probabilities, bounds, high orders and text."""

import os
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import special

import pinv
from pinv.cli import main

from .tables import MILLION, bell, rng
from .timing import Row, compare

_EVEN_GAIN = 1.15  # of plain draws over a table that is read through its guide, as these are


def probabilities() -> Iterator[Row]:
    dist, x = pinv.from_pdf(bell), rng.standard_normal(MILLION)
    for name in ("cdf", "pdf", "logpdf"):
        ours = partial(getattr(dist, name), x)
        yield compare(
            f"`{name}` of a million / `scipy.special.ndtr`", ours, partial(special.ndtr, x), 1
        )


def corners() -> Iterator[Row]:
    plain, low = partial(pinv.from_pdf(bell).sample, MILLION, rng=rng), rng.uniform(-3, 2, MILLION)
    for what, ours, most in (
        (
            "bounds for each draw",
            partial(plain, low=low, high=low + rng.uniform(0.1, 2, MILLION)),
            20,
        ),
        ("fixed bounds", partial(plain, low=-1, high=2), 2),
        ("a fixed bound at 5 sd", partial(plain, low=5), 2),
        ("order 11", partial(pinv.from_pdf(bell, order=11).sample, MILLION, rng=rng), 2.5),
    ):
        yield compare(f"{what} / plain draws", ours, plain, 1 / (most * _EVEN_GAIN))


def text() -> Iterator[Row]:
    yield compare(
        "`pinv sample -n 1e7` as text / `np.savetxt`, every digit",
        partial(main, ["sample", "exp(-x^2/2)", "-n", "1e7", "-o", os.devnull]),
        lambda: np.savetxt(os.devnull, rng.standard_normal(10 * MILLION), "%.17g"),
        2,
        1,
    )
