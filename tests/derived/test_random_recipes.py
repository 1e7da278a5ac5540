"""No report claims more than holds, for recipes whose law has a closed form."""

import numpy as np
import pytest
from scipy import stats

import pinv

from ..reference import exact, mirrored, mixture
from .truths import FINE, clipped, gammas, largest, rising, share_of_report, unwarned

OPTIONS = [
    {},
    {},
    FINE,
    {"u_resolution": 1e-8},
    {"u_resolution": 1e-8, "tail_floor": 1e-9},
    {"u_resolution": 1e-9, "tail_resolution": None},
    {"u_resolution": 1e-9, "order": 3},
]


def options(rng):
    return OPTIONS[rng.integers(len(OPTIONS))]


def part(rng, law):
    return pinv.from_distribution(law, **options(rng))


def between(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def normals(rng):
    means, widths, times = rng.normal(size=2), between(rng, 1e-3, 10, 2), rng.integers(1, 6)
    parts = [part(rng, stats.norm(*each)) for each in zip(means, widths, strict=True)]
    truth = stats.norm(times * means.sum(), np.sqrt(times * widths @ widths))
    return pinv.sum_of(*parts, times=times, **options(rng)), truth


def gamma_sum(rng):
    shapes = between(rng, 0.3, 50, rng.integers(2, 4))
    parts = [part(rng, stats.gamma(shape)) for shape in shapes]
    return pinv.sum_of(*parts, **options(rng)), stats.gamma(shapes.sum())


def cauchys(rng):
    widths = between(rng, 1e-3, 10, 2)
    parts = [part(rng, stats.cauchy(0, width)) for width in widths]
    return pinv.sum_of(*parts, **options(rng)), stats.cauchy(0, widths.sum())


def lognormals(rng):
    widths = between(rng, 0.05, 1, 2)
    parts = [part(rng, stats.lognorm(width)) for width in widths]
    return pinv.product_of(*parts, **options(rng)), stats.lognorm(np.hypot(*widths))


def claims(rng):
    count, shape = stats.binom(rng.integers(1, 7), rng.uniform(0.1, 0.9)), between(rng, 0.5, 5)
    dist = pinv.sum_of(part(rng, stats.gamma(shape)), times=part(rng, count), **options(rng))
    return dist, gammas(count, shape, 7)


def lines(rng):
    weights, places, width = rng.uniform(size=3), rng.uniform(-5, 5, 3), between(rng, 0.01, 3)
    parts = pinv.from_weights(weights, places), part(rng, stats.norm(0, width))
    truth = mixture(*((w, stats.norm(x, width)) for w, x in zip(weights, places, strict=True)))
    return pinv.sum_of(*parts, **options(rng)), truth


def maximum(rng, dist, truth):
    times = int(between(rng, 2, 200))
    return pinv.max_of(dist, times=times, **options(rng)), largest(truth, times)


def minimum(rng, dist, truth):
    times = int(between(rng, 2, 200))
    found = pinv.min_of(dist, times=times, **options(rng))
    return found, mirrored(largest(mirrored(truth), times))


def squashed(rng, dist, truth):
    return dist.map(np.arcsinh, **options(rng)), rising(truth, np.sinh)


def layer(rng, dist, truth):
    low, high = dist.ppf(rng.uniform(0, 0.5)), dist.isf(between(rng, 1e-6, 0.4))
    return dist.map(lambda x: np.clip(x, low, high), **options(rng)), clipped(truth, low, high)


def folded(rng, dist, truth):
    def inside(y):
        below = np.nextafter(-y, -np.inf)
        from_left = truth.cdf(y) - truth.cdf(below)
        from_right = truth.sf(below) - truth.sf(y)
        return np.where(y < 0, 0, np.where(truth.cdf(y) < 0.5, from_left, from_right))

    def outside(y):
        return np.where(y < 0, 1, truth.sf(y) + truth.cdf(np.nextafter(-y, -np.inf)))

    return dist.map(np.abs, **options(rng)), exact(inside, outside)


STARTS = [normals, gamma_sum, cauchys, lognormals, claims, lines]
STEPS = [maximum, minimum, squashed, layer, folded]


@pytest.mark.parametrize("seed", [*range(15), 106, 119])
def test_report_is_true_at_each_step(seed):
    rng = np.random.default_rng(seed)
    dist, truth = unwarned(lambda: STARTS[seed % len(STARTS)](rng))
    assert share_of_report(dist, truth) <= 1
    dist, truth = unwarned(lambda: STEPS[seed % len(STEPS)](rng, dist, truth))
    assert share_of_report(dist, truth) <= 1
