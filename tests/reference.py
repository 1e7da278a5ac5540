"""The promise as an assertion, and exact distributions to hold a table against."""

from types import SimpleNamespace

import numpy as np
from scipy import stats

INF = np.inf
POSITIVE, UNIT = {"domain": (0, INF)}, {"domain": (0, 1)}


def bell(x, mean=0.0, sd=1.0):
    return np.exp(-0.5 * ((x - mean) / sd) ** 2)


def exact(cdf, sf):
    return SimpleNamespace(cdf=cdf, sf=sf)


def mixture(*parts):
    """Of (weight, distribution) pairs."""
    total = sum(weight for weight, _ in parts)
    return exact(
        lambda x: sum(weight * part.cdf(x) for weight, part in parts) / total,
        lambda x: sum(weight * part.sf(x) for weight, part in parts) / total,
    )


def box(low, high):
    """The uniform law, with all its digits at both ends."""
    law = exact(
        lambda x: np.clip((x - low) / (high - low), 0, 1),
        lambda x: np.clip((high - x) / (high - low), 0, 1),
    )
    law.pdf = lambda x: ((low <= x) & (x <= high)) / (high - low)
    return law


def power_tail(a):
    """Pareto's law, sf = x**-a for x >= 1, with all its digits near 1."""
    return exact(lambda x: -np.expm1(-a * np.log(np.fmax(x, 1))), lambda x: np.fmax(x, 1) ** -a)


def mirrored(dist):
    return exact(lambda x: dist.sf(-x), lambda x: dist.cdf(-x))


def by_quadrature(pdf, mesh):
    """A fixed Gauss-Legendre rule on each cell of a mesh, inside which `pdf` is smooth."""
    mesh, (z, weights) = np.unique(mesh), np.polynomial.legendre.leggauss(20)

    def mass(a, b):
        return (
            (b - a)
            / 2
            * sum(w * pdf(a + (b - a) * (1 + t) / 2) for t, w in zip(z, weights, strict=True))
        )

    cells = mass(mesh[:-1], mesh[1:]).astype(np.longdouble)
    below, above = np.r_[0, cells.cumsum()], np.r_[cells[::-1].cumsum()[::-1], 0]

    def tail(x, upper):
        x = np.clip(x, mesh[0], mesh[-1])
        k = mesh.searchsorted(x).clip(1, len(mesh) - 1)
        part = above[k] + mass(x, mesh[k]) if upper else below[k - 1] + mass(mesh[k - 1], x)
        return (part / above[0]).astype(float)

    return exact(lambda x: tail(x, False), lambda x: tail(x, True))


def probabilities(floor, count=4000):
    rng = np.random.default_rng(7)
    return np.sort(np.r_[rng.uniform(floor, 0.5, count), np.geomspace(floor, 0.5, count)])


def excess(p, x, tail):
    """|tail(x) - p|, less what moving x by four floats explains."""
    with np.errstate(all="ignore"):
        step = 4 * np.maximum(np.spacing(np.abs(x)), np.finfo(float).tiny)
        low, high = np.sort([tail(x - step), tail(x + step)], axis=0)
    return np.abs(p - p.clip(low, high))


def worst_error(dist, truth, count=4000):
    """Of ppf, isf, cdf and sf, as a share of the bound that the table's own report states."""
    report, shares = dist.report(), []
    sides = (dist.ppf, dist.cdf, truth.cdf), (dist.isf, dist.sf, truth.sf)
    for (quantile, ours, theirs), half in zip(sides, dist._table.halves, strict=True):
        floor = half.floor
        p = probabilities(min(floor, 1e-14), count)
        inside = half.p[:-1, None] + np.diff(half.p)[:, None] * np.linspace(0.0125, 0.9875, 40)
        p = np.r_[p, inside.ravel()[:: inside.size // (10 * count) + 1]]
        x, bound = quantile(p), np.full(len(p), report.u_resolution)
        if report.tail_resolution is not None:
            bound = np.where(p >= floor, np.minimum(bound, report.tail_resolution * p), bound)
        keep = (p >= floor) | (floor < report.u_resolution)
        shares += [(excess(q, x, theirs) / bound)[keep].max() for q in (p, ours(x))]
    return float(np.max(shares))


def assert_promise(dist, truth):
    assert worst_error(dist, truth) <= 1
    p = probabilities(1e-300)
    x = np.r_[dist.ppf(p), dist.isf(p[::-1])]
    assert np.isfinite(x).all()
    assert (x[1:] / 2 >= x[:-1] / 2 - 4 * np.spacing(np.abs(x[:-1]) / 2)).all()
    assert dist.support[0] <= x[0] and x[-1] <= dist.support[1]


def assert_fits(x, law, share=1e-3):
    """In the body; and in each tail, both how many draws fall there and how they are spread."""
    x = x.astype(float)
    assert stats.kstest(x[:100_000], law.cdf).pvalue > 1e-4
    for tail in (law.cdf(x[x < law.ppf(share)]), law.sf(x[x > law.isf(share)])):
        assert stats.binomtest(len(tail), len(x), share).pvalue > 1e-4
        assert stats.kstest(tail / share, "uniform").pvalue > 1e-4


def assert_steps(dist, truth):
    """The promise for a law on whole numbers."""
    p = probabilities(1e-20, 1000)
    allowed, k, j = np.minimum(1e-10, 1e-8 * p), dist.ppf(p), dist.isf(p)
    assert (np.maximum(truth.cdf(k - 1) - p, p - truth.cdf(k)) <= allowed).all()
    assert (np.maximum(truth.sf(j) - p, p - truth.sf(j - 1)) <= allowed).all()
    for ours, theirs in ((dist.cdf(k), truth.cdf(k)), (dist.sf(j - 1), truth.sf(j - 1))):
        assert (np.abs(ours - theirs) <= np.minimum(1e-10, 1e-8 * theirs)).all()
    told_apart = np.r_[k, j[dist.pmf(j) > 1e-15]]
    assert (dist.ppf(dist.cdf(told_apart)) == told_apart).all()
    assert (truth.sf(j - 1) > truth.sf(j)).all()
