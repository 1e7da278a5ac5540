"""Exact laws made from exact laws, and a derived law's report as an assertion."""

import functools
import warnings

import numpy as np
from scipy import stats

import pinv

from ..reference import exact, excess, mixture, probabilities

FINE = {"u_resolution": 1e-12, "tail_resolution": 1e-10, "tail_floor": 1e-40}


@functools.cache
def plain(name, *parameters):
    return pinv.from_distribution(getattr(stats, name)(*parameters))


@functools.cache
def fine(name, *parameters):
    return pinv.from_distribution(getattr(stats, name)(*parameters), **FINE)


def unwarned(build):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pinv.AccuracyWarning)
        return build()


def atom(value):
    return exact(lambda x: 1.0 * (x >= value), lambda x: 1.0 * (x < value))


def rising(law, inverse):
    return exact(lambda y: law.cdf(inverse(y)), lambda y: law.sf(inverse(y)))


def clipped(law, low, high):
    return exact(
        lambda x: np.where(x < low, 0, np.where(x >= high, 1, law.cdf(x))),
        lambda x: np.where(x < low, 1, np.where(x >= high, 0, law.sf(x))),
    )


def largest(law, times):
    def log_cdf(x):
        return times * np.where(law.sf(x) < 0.5, np.log1p(-law.sf(x)), np.log(law.cdf(x)))

    return exact(lambda x: np.exp(log_cdf(x)), lambda x: -np.expm1(log_cdf(x)))


def gammas(count, shape, most):
    """The sum of a random number of them."""
    terms = [(count.pmf(n), stats.gamma(n * shape)) for n in range(1, most)]
    return mixture((count.pmf(0), atom(0)), *terms)


@np.errstate(all="ignore")
def share_of_report(dist, truth, count=400):
    """The worst error of ppf, isf, cdf and sf, over what the report allows at that probability."""
    report, shares = dist.report(), []
    sides = (dist.ppf, dist.cdf, truth.cdf), (dist.isf, dist.sf, truth.sf)
    for (quantile, ours, theirs), floor in zip(sides, report.tail_floors_reached, strict=True):
        asked = probabilities(min(floor, 1e-14), count)
        x = quantile(asked)
        for p in (asked, ours(x)):
            relative = np.where(p >= floor, (report.tail_resolution or np.inf) * p, np.inf)
            shares.append(excess(p, x, theirs) / np.minimum(report.u_resolution, relative))
    return float(np.max(shares))


def assert_default_promise(dist, truth):
    report = dist.report()
    assert (report.u_resolution, report.tail_resolution) == (1e-10, 1e-8)
    assert report.tail_floors_reached == (1e-20, 1e-20)
    assert share_of_report(dist, truth) <= 1
