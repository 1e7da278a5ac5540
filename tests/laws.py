"""Generated laws of every kind, and the places where their implementations may part.

A new engine joins the tests of `law/test_paths.py` and `frameworks/test_paths.py` with one line
in KINDS.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import stats

import pinv

from .reference import INF, POSITIVE, UNIT, bell

INTERPOLATIONS = ("linear", "step", "pchip", "log-log", "log-linear")


class Case(NamedTuple):
    law: object
    parameters: tuple = ()


def smooth(rng):
    s = rng.uniform(0.3, 3)
    density, options = [
        (lambda x: bell(np.log(x) / s) / x, POSITIVE),
        (lambda x: (1 + x * x / s) ** (-(s + 1) / 2), {}),
        (lambda x: np.minimum(x + 7, s - x), {"domain": (-7, s)}),
        (lambda x: x ** (s - 1) * (1 - x), UNIT),
        (lambda x: np.abs(x) ** -0.5, {"domain": (-1, s)}),
        (lambda x: bell(x) + s * bell(x, 6), {}),
    ][rng.integers(6)]
    return pinv.from_pdf(density, order=rng.choice([3, 5, 5, 9]), **options)


def points(rng):
    """Whole numbers, so that halves and quarters of the mass end on knots and in gaps."""
    return pinv.from_histogram(np.r_[1, rng.integers(0, 3, 4), 1], np.arange(7.0))


def listed(rng):
    return pinv.from_weights(rng.integers(1, 3, 6), rng.choice(np.arange(-8, 8) / 2, 6))


@functools.cache
def _lattices():
    zipf = pinv.from_pmf(lambda k: k**-2.5, domain=(1, INF))
    return zipf, pinv.from_distribution(stats.geom(1e-6))


def lattice(rng):
    return _lattices()[rng.integers(2)]


def mixed(rng):
    part = (smooth, points)[rng.integers(2)](rng)
    atoms = part.ppf(rng.choice([0.25, 0.5, 0.9], 1)).tolist()
    atoms += [end for end in part.support if abs(end) < INF][-1:]
    return pinv.mixture([part, *atoms], [len(atoms), *[1] * len(atoms)])


def _shifted(law, rng):
    return rng.choice([10, -3, 0.1, -1]) * law + rng.choice([0, 50, -0.7])


def _truncated(law, rng):
    low, high = law.ppf([rng.choice([0, 0.1, 0.25]), rng.choice([0.75, 0.9, 1])])
    return law.truncate(low, high)


def _mixed_in(law, rng):
    if law._table.lattice is not None:  # it mixes with its like only
        return pinv.mixture([law, law.median()], [1, 1])
    return pinv.mixture([law, (points, listed)[rng.integers(2)](rng)], [1, 1])


def chained(start):
    """That kind, after up to three shifts, truncations and mixtures."""

    def build(rng):
        law = start(rng)
        for _ in range(rng.integers(4)):
            law = (_shifted, _truncated, _mixed_in)[rng.integers(3)](law, rng)
        return Case(law)

    return build


@functools.cache
def _tiles(number):
    density, ranges, options = [
        (lambda x, w: w * bell(x) + (1 - w) * bell(x, 5), [(0.01, 0.02)], {}),
        (lambda x, c: np.minimum(x / c, (1 - x) / (1 - c)), [(0.4, 0.5)], UNIT),
        (lambda x, a: x ** (a - 1) * np.exp(-x), [(0.7, 1.2)], POSITIVE),
        (bell, [(-1, 1), (1, 1.2)], {}),
        (
            lambda x, a, s: (x / s) ** -a,
            [(2, 2.1), (0.01, 0.04)],
            {"domain": lambda a, s: (s, 1e3 * s)},
        ),
        (lambda x, a, b: x**a * (1 - x) ** b, [(0.1, 0.4), (1, 1.2)], UNIT),
    ][number]
    return pinv.family.from_pdf(density, ranges, **options)


def tiles(rng):
    family = _tiles(int(rng.integers(6)))
    return Case(family, tuple(rng.choice([a, b, rng.uniform(a, b)]) for a, b in family.ranges))


def direct(rng):
    """With a pole, a kink, two humps, a moving end, or SciPy's `loc` and `scale`."""
    s = rng.uniform(0.3, 0.9)
    density, options, point = [
        (lambda x, a, b: x ** (a - 1) * np.exp(-x / b), POSITIVE, (2 * s, 3)),
        (lambda x, c: np.minimum(x / c, (1 - x) / (1 - c)), UNIT, (s,)),
        (lambda x, w, m, t: w * bell(x) + bell(x, m, t), {}, (s, 5, 2)),
        (lambda x, end: np.exp(-x), {"domain": lambda end: (0, end)}, (s,)),
        (None, {}, (9 * s + 3, -1, s)),
    ][rng.integers(5)]
    if density is None:
        return Case(pinv.family.from_distribution(stats.t), point)
    return Case(pinv.family.from_pdf(density, **options), point)


def rows(rng):
    y = np.c_[np.ones((2, 2)), rng.integers(0, 3, (2, 5))]
    family = pinv.family.from_rows(np.arange(1.0, 8), y, interpolation=rng.choice(INTERPOLATIONS))
    return Case(family, (1,))


def own_rows(rng):
    """A grid for each row, beside an empty one."""
    x = np.arange(1.0, 8) * [[1], [2], [3]]
    y = np.c_[np.ones((3, 2)), rng.integers(0, 3, (3, 5))] * [[0], [1], [1]]
    law = rng.choice(INTERPOLATIONS)
    return Case(pinv.family.from_rows(x, y, interpolation=law, empty="nan"), (2,))


def blends(rng):
    """The second variable of a grid, given the first."""
    values = np.c_[np.ones(3), rng.integers(0, 3, (3, 20))]
    law = pinv.family.from_grid([[0, 1, 3], np.arange(21.0)], values).conditional
    return Case(law, (rng.choice([0, 1, 3, *rng.uniform(0, 3, 3)]),))


@functools.cache
def _hazards(number):
    rate, options = [
        (lambda t: 1e-2 * np.exp(0.5 * t), {}),
        ([1, 0, 0.25], {"edges": [1, 2, 4, 5], "period": 6}),
        (lambda t: 0.5 / np.sqrt(t) + (t > 2), {}),
        (lambda t: 2 / (7 - t), {"domain": (0, 7)}),
    ][number]
    return pinv.from_hazard(rate, **options)


def hazard(rng):
    point = rng.choice([0, 2, rng.uniform(0, 6)]), np.exp(rng.normal())
    return Case(_hazards(int(rng.integers(4))), point)


@functools.cache
def count_families(number):
    """From a rate of 0; wide; with a whole parameter; and with a heavy tail."""
    if number == 3:
        return pinv.family.from_pmf(lambda k, a: k**-a, [(2.4, 2.5)], domain=(1, INF))
    model, ranges = [
        (stats.poisson, [(0, 30)]),
        (stats.poisson, [(1e6, 2e6)]),
        (stats.binom, [(1, 4), (0, 1)]),
    ][number]
    return pinv.family.from_distribution(model, ranges, direct=False)


def counts(rng):
    family = count_families(int(rng.integers(3)))
    point = [rng.uniform(a, b) for a, b in family.ranges]
    return Case(family, (round(point[0]), *point[1:]))


KINDS = {
    "smooth": chained(smooth),
    "points": chained(points),
    "list": chained(listed),
    "lattice": chained(lattice),
    "mixed": chained(mixed),
    "tiles": tiles,
    "direct": direct,
    "rows": rows,
    "counts": counts,
    "own rows": own_rows,
    "blends": blends,
    "hazard": hazard,
}


@functools.cache
def case_of(kind, seed):
    return KINDS[kind](np.random.default_rng([seed, *kind.encode()]))


def _with_neighbours(values):
    values = np.unique(values[np.isfinite(values)])
    values = np.r_[values, np.nextafter(values, INF), np.nextafter(values, -INF)]
    return values[(values == 0) | (np.abs(values) > 1e-300)]  # XLA flushes subnormals to zero


@functools.cache
def seams_of(case):
    """Probabilities and points: the median, the ends of intervals, atoms and gaps, and beside."""
    law, at = case
    u = np.r_[np.arange(17) / 16, 1e-15, 1e-7, 1 - 1e-7]
    if isinstance(law, pinv.Hazard):
        edges = law._engine.pieces.edges
        edges = edges[(edges > 1e-3) & (edges < law.isf(1e-15, *at))]
        x = np.r_[law.ppf(u, *at), edges[:: len(edges) // 20 + 1], np.arange(14.0)]
    else:
        x = _seams_of_table((law.at(*at) if at else law)._table, law.ppf(u, *at))
    x = _with_neighbours(x)
    u = _with_neighbours(np.r_[u, law.cdf(x, *at), law.sf(x, *at)])
    return u[(u >= 0) & (u <= 1)], x


def _seams_of_table(table, quantiles):
    some = [each[:: len(each) // 10 + 1] for each in (*table.gaps, table.point_masses.values)]
    x = np.concatenate([quantiles, *some])
    for half, sign in zip(table.halves, (1, -1), strict=True):
        some = np.r_[np.linspace(0, len(half.ends) - 1, 12).astype(int), -2 % len(half.ends)]
        x = np.r_[x, sign * half.ends[some], sign * half.coefficients[some, 0]]
    if table.lattice is not None:
        x = np.r_[x, table.lattice.point(table.lattice.nearest(x))]
    return x


def assert_same(got, want, where, rtol=1e-9, atol=0.0):
    got, want = np.asarray(got), np.asarray(want)
    same = np.isclose(got, want, rtol=rtol, atol=atol, equal_nan=True)
    assert same.all(), f"at {where[~same][:3].tolist()}: {got[~same][:3]}, not {want[~same][:3]}"
