"""Sums of laws, beside simulation and the transform of `aggregate`."""

import importlib.util
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import interpolate, stats

import pinv

from .tables import MILLION, rng
from .timing import Row, compare

Quantiles = Callable[[], Any]

_P = np.array([1e-3, 1e-6])
_CLAIMS = 100
_LOT = 10_000  # totals at a time


def _exact_sf(of_transform: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """By transforms on two grids, and Richardson's rule. Their absolute error is about 1e-14."""

    def on_grid(step: float) -> Any:
        edges = np.arange(step / 2, 8192, step)
        masses = -np.diff(np.r_[1, stats.lognorm(1).sf(edges)])
        total = np.fft.irfft(of_transform(np.fft.rfft(masses)))
        above = total[::-1].cumsum()[::-1][1:]
        return interpolate.CubicSpline(edges[:-1], above)

    coarse, fine = on_grid(1 / 64), on_grid(1 / 128)
    return lambda x: (4 * fine(x) - coarse(x)) / 3


def _by_sorting(totals: Any) -> Any:
    totals.sort()
    return totals[-1 - np.rint(_P * len(totals)).astype(int)]


def _simulated_totals() -> Any:
    def lot() -> Any:
        counts = rng.poisson(_CLAIMS, _LOT)
        return np.add.reduceat(rng.lognormal(size=counts.sum()), counts.cumsum() - counts)

    return _by_sorting(np.concatenate([lot() for _ in range(MILLION // _LOT)]))


def _by_aggregate(program: str) -> Any:
    """On the grid that it chooses itself."""
    return importlib.import_module("aggregate").build(program).q(1 - _P)


def _rows(
    what: str,
    ours: Quantiles,
    peers: dict[str, tuple[Quantiles, float | None]],
    sf: Callable[[Any], Any],
    rounds: int,
) -> Iterator[Row]:
    mine = np.abs(sf(ours()) / _P - 1)
    for name, (peer, target) in peers.items():
        found: list[Any] = []
        yield compare(f"{what} / {name}", ours, lambda: found.append(peer()), target, rounds)  # noqa: B023
        theirs = np.abs(sf(found[0]) / _P - 1)
        for p, one, other in zip(_P, mine, theirs, strict=True):
            yield Row(
                f"the relative error in p = {p:g}, likewise", one, other, other / one, unit=""
            )


def derived() -> Iterator[Row]:
    def lognormal() -> pinv.Distribution:
        return pinv.from_distribution(stats.lognorm(1))

    def compound() -> Any:
        with warnings.catch_warnings(action="ignore", category=pinv.AccuracyWarning):
            count = pinv.from_distribution(stats.poisson(_CLAIMS))
            return pinv.sum_of(lognormal(), times=count).isf(_P)

    def two_sorted() -> Any:
        return _by_sorting(rng.lognormal(size=(2, 10 * MILLION)).sum(axis=0))

    two: dict[str, tuple[Quantiles, float | None]] = {"ten million sums, sorted": (two_sorted, 1)}
    many: dict[str, tuple[Quantiles, float | None]] = {
        "a million totals, sorted": (_simulated_totals, 1 / 4)
    }
    if importlib.util.find_spec("aggregate") is None:
        print("(aggregate is not installed, so its rows are left out)")
    else:
        two["`aggregate`"] = lambda: _by_aggregate("agg A dfreq [2] sev lognorm 1"), None
        program = f"agg B {_CLAIMS} claims sev lognorm 1 poisson"
        many["`aggregate`"] = lambda: _by_aggregate(program), None
    yield from _rows(
        "the sum of two lognormals",
        lambda: pinv.sum_of(lognormal(), times=2).isf(_P),
        two,
        _exact_sf(np.square),
        rounds=3,
    )
    yield from _rows(
        f"a Poisson({_CLAIMS}) number of lognormals",
        compound,
        many,
        _exact_sf(lambda transform: np.exp(_CLAIMS * (transform - 1))),
        rounds=1,
    )
