"""Families keep the promise at every parameter."""

import pickle
import sys

import dask.array
import matplotlib.pyplot
import numba
import numpy as np
import pytest
from scipy import special, stats

import pinv

from ..reference import INF, POSITIVE, UNIT, assert_promise, bell, box, exact, excess, probabilities

P = probabilities(1e-20)
DECADES = {"domain": (1, 1e6)}


def assert_family(family, truth):
    """At fresh parameters for each probability, the ranges' ends among them."""
    rng, report = np.random.default_rng(1), family.report()
    given = [(a + (b - a) * rng.uniform(-0.02, 1.02, P.size)).clip(a, b) for a, b in family.ranges]
    law, allowed = truth(*given), np.minimum(report.u_resolution, report.tail_resolution * P)
    for quantile, ours, theirs in (
        (family.ppf, family.cdf, law.cdf),
        (family.isf, family.sf, law.sf),
    ):
        x = quantile(P, *given)
        assert (excess(P, x, theirs) <= allowed).all()
        assert (excess(ours(x, *given), x, theirs) <= allowed).all()
    assert stats.kstest(law.cdf(family.sample(*given, rng=1)), "uniform").pvalue > 1e-4


def humps(weight, distance):
    def cdf(x, w=weight):
        return w * special.ndtr(x + distance) + (1 - w) * special.ndtr(x - distance)

    return exact(cdf, lambda x: cdf(-x, 1 - weight))


def triangle(c):
    return exact(stats.triang(c).cdf, lambda x: stats.triang(1 - c).cdf(1 - x))


def power_law(a, high=1e6):
    total = np.expm1((a + 1) * np.log(high))
    return exact(
        lambda x: np.expm1((a + 1) * np.log1p(x - 1)) / total,
        lambda x: -(high ** (a + 1)) * np.expm1((a + 1) * log_of_share(x, high)) / total,
    )


def log_of_share(x, high):
    return np.where(x > high / 2, np.log1p((x - high) / high), np.log(x / high))


@pytest.fixture(scope="module")
def gamma():
    return pinv.family.from_pdf(lambda x, a: x ** (a - 1) * np.exp(-x), [(0.5, 20)], **POSITIVE)


FAMILIES = {
    "heavy tails": (lambda x, n: (1 + x * x / n) ** (-(n + 1) / 2), [(1, 5)], {}, stats.t),
    "moving ends": (
        lambda x, b: 1,
        [(-1, 2)],
        {"domain": lambda b: (b, b + 3)},
        lambda b: box(b, b + 3),
    ),
    "curved ends": (
        lambda x, b: 1,
        [(1, 2)],
        {"domain": (lambda b: -(b**0.5), 1)},
        lambda b: box(-(b**0.5), 1),
    ),
    "an undeclared end": (lambda x, b: 1.0 * (x < b), [(1, 2)], POSITIVE, lambda b: box(0, b)),
    "a moving kink": (
        lambda x, c: np.minimum(x / c, (1 - x) / (1 - c)),
        [(0.3, 0.6)],
        UNIT,
        triangle,
    ),
    "a faint kink": (
        lambda x, b: stats.crystalball._pdf(x, b, 3.0),
        [(1, 2)],
        {},
        lambda b: stats.crystalball(b, 3),
    ),
    "a valley that opens": (
        lambda x, d: 0.3 * bell(x, -d) + 0.7 * bell(x, d),
        [(0, 8)],
        {},
        lambda d: humps(0.3, d),
    ),
    "mass between modes": (
        lambda x, w: w * bell(x, -9) + (1 - w) * bell(x, 9),
        [(0.2, 0.7)],
        {},
        lambda w: humps(w, 9),
    ),
    "a pole at 1": (
        lambda x, b: x * (1 - x) ** (b - 1),
        [(0.6, 1.5)],
        UNIT,
        lambda b: stats.beta(2, b),
    ),
    "a bump in the parameter": (
        lambda x, a: bell(x, bell(a, 0.613, 0.003)),
        [(0, 1)],
        {},
        lambda a: stats.norm(bell(a, 0.613, 0.003)),
    ),
    "an end that is a shape": (
        lambda x, b: np.exp(-x),
        [(0.5, 5)],
        {"domain": lambda b: (0, b)},
        lambda b: exact(
            lambda x: np.expm1(-x) / np.expm1(-b), lambda x: np.expm1(b - x) / np.expm1(b)
        ),
    ),
    "a negative range of decades": (
        lambda x, a: x ** (-a - 1) * np.exp(-x),
        [(-30, -3)],
        POSITIVE,
        lambda a: stats.gamma(-a),
    ),
    "a steep power over six decades": (lambda x, a: x**a, [(-3, -2.5)], DECADES, power_law),
    "a rising power over six decades": (lambda x, a: x**a, [(0.5, 1)], DECADES, power_law),
    "two ends": (
        lambda x, a, b: 1,
        [(0, 0.2), (3, 4)],
        {"domain": lambda a, b: (a, b), "direct": False},
        box,
    ),
    "two parameters": (
        lambda x, a, b: x ** (a - 1) * (1 - x) ** (b - 1),
        [(2, 3), (3, 5)],
        UNIT | {"u_resolution": 1e-8},
        stats.beta,
    ),
}


def test_gamma(gamma):
    assert gamma.nbytes < 250_000
    assert_family(gamma, stats.gamma)
    assert gamma.area([0.5, 4]) == pytest.approx([np.pi**0.5, 6], rel=1e-10)
    assert gamma.logpdf(3, [1, 7.5]) == pytest.approx(stats.gamma.logpdf(3, [1, 7.5]), abs=1e-6)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_keeps_the_promise(name):
    pdf, ranges, options, truth = FAMILIES[name]
    assert_family(pinv.family.from_pdf(pdf, ranges, **options), truth)


@pytest.mark.parametrize("seed", range(8))
def test_a_random_family_is_right(seed):
    rng = np.random.default_rng(seed)
    laws = (stats.gamma, stats.weibull_min, stats.lognorm, stats.laplace_asymmetric)
    law, (a, b, c, d) = laws[seed % 4], rng.uniform(-1, 1, 4)

    def member(t):
        return law(np.exp(0.3 + 0.5 * np.sin(a + 2 * b * t)), scale=np.exp(3 * c * t + d * t * t))

    assert_family(pinv.family.from_distribution(member, [(0, 1)]), member)


def test_scipys_new_classes():
    family = pinv.family.from_distribution(stats.Normal, [(-5, 5), (1, 1.3)])
    assert_family(family, stats.norm)


@pytest.mark.parametrize("a", [0.5, 3.3, 20])
def test_a_member_keeps_the_promise(gamma, a):
    assert_promise(gamma.at(a), stats.gamma(a))
    assert gamma.at(a).area == pytest.approx(special.gamma(a))


def test_a_members_density_goes_on_across_its_median():
    family = pinv.family.from_distribution(stats.t, [(3.5, 5)])
    for n in np.linspace(3.5, 5, 16):
        member = family.at(n)
        assert member.pdf([member.median(), 0]) == pytest.approx(stats.t(n).pdf(0), rel=1e-6)
    assert family.at(4).kurtosis() == INF


def test_the_density_at_an_end_away_from_zero():
    pareto = pinv.family.from_pdf(lambda x, a: x ** (-a - 1), [(1.8, 2.4)], domain=(1, INF))
    assert pareto.pdf([1, 1 + 1e-15, 1 + 1e-9], 2) == pytest.approx(2, rel=1e-6)
    assert pareto.at(2).pdf(1) == pytest.approx(2, rel=1e-6)
    assert pareto.at(2).var() == INF


def test_the_density_on_a_pole_or_a_zero(gamma):
    shapes = [0.5, 0.99, 1, 1.01, 7]
    assert gamma.pdf(0, shapes) == pytest.approx([INF, INF, 1, 0, 0], rel=1e-6, abs=0)
    assert gamma.logpdf(0, [0.5, 7]).tolist() == [INF, -INF]
    beta = pinv.family.from_pdf(lambda x, b: x * (1 - x) ** (b - 1), [(0.8, 1.3)], **UNIT)
    assert beta.pdf(1, [0.8, 1, 1.3]) == pytest.approx([INF, 2, 0], rel=1e-6, abs=0)


@pytest.mark.parametrize(("law", "sign"), [(stats.genpareto, -1), (stats.genextreme, 1)])
def test_an_end_that_recedes_to_infinity_is_not_passed(law, sign, tmp_path):
    ranges = [(-0.05, 0.07), (2, 3), (3, 5)]
    pinv.family.from_distribution(lambda *given: law(*given), ranges).save(tmp_path / "law")
    family = pinv.load(tmp_path / "law")
    given = sign * np.array([0.03, 0.01, 1e-3, 1e-5, 0, -1e-3, -0.03]), 2.5, 4
    low, high = law.support(*given)
    assert np.array(family.support(*given)) == pytest.approx(np.array([low, high]), rel=1e-7)
    assert (family.isf(1e-200, *given) <= high * (1 + 1e-7)).all()
    assert family.at(sign * 0.01, 2.5, 4).support[1] == pytest.approx(402.5, rel=1e-7)
    assert family.pdf(403, sign * 0.01, 2.5, 4) == 0


@pytest.mark.parametrize(("m", "b"), [(0, 1), (655.4051876408835, 0.08371715625643818)])
def test_a_members_density_on_a_kink(m, b):
    def pdf(x, m, b):
        return np.exp(-np.abs(x - m) / b)

    member = pinv.family.from_pdf(pdf, [(-1e3, 1e3), (1e-3, 50)]).at(m, b)
    x = m + b * np.outer([-1, 0, 1], np.geomspace(1e-14, 1, 30))
    assert member.pdf(x) == pytest.approx(stats.laplace(m, b).pdf(x), rel=2e-6)
    assert_promise(member, stats.laplace(m, b))


def test_a_member_keeps_its_gap():
    def pdf(x, a):
        return x**a * (np.abs(x - 2) > 1)

    member = pinv.family.from_pdf(pdf, [(1, 1.2)], domain=(0, 4)).at(1)
    x = member.ppf(1 / 8 + np.linspace(-1e-9, 1e-9, 2001))
    assert ((x <= 1) | (x >= 3)).all()
    assert member.cdf([1, 2, 3.5]) == pytest.approx([1 / 8, 1 / 8, 4.25 / 8], abs=1e-10)


def test_a_box_whose_cells_fall_short_gets_more_cells():
    def logpdf(g, t):
        return np.log(g * np.sqrt(g * g - 1)) - g / t

    family = pinv.family.from_logpdf(logpdf, [(1e-3, 3e-3)], domain=(1, INF), direct=False)
    t = np.linspace(1e-3, 3e-3, 30)
    assert family.mean(t) == pytest.approx(special.kve(1, 1 / t) / special.kve(2, 1 / t) + 3 * t)


def test_one_costly_member_cannot_overrun_the_budget(monkeypatch):
    monkeypatch.setattr("pinv.family.choice.BUDGET", 1e6)
    with pytest.warns(pinv.PerformanceWarning, match="alone needs over"):
        family = pinv.family.from_pdf(lambda x, k: 2 + np.sin(k * x), [(2e4, 3e4)], **UNIT)
    assert family.is_direct


def test_a_member_of_a_very_fine_family():
    family = pinv.family.from_distribution(stats.t, [(4.5, 5)], u_resolution=1e-13)
    for n in np.linspace(4.5, 5, 7):
        assert (excess(P[P < 0.4], family.at(n).ppf(P[P < 0.4]), stats.t(n).cdf) <= 1e-13).all()


def test_arguments_broadcast_and_draws_do_not_depend_on_workers(gamma):
    shapes = np.linspace(1, 9, 100_000)
    assert (
        gamma.ppf([[0.1], [0.9]], [1, 2, 3]).shape
        == gamma.sample([1, 2, 3], size=(2, 3)).shape
        == (2, 3)
    )
    assert isinstance(gamma.sample(2), float) and gamma.sample([]).shape == (0,)
    assert (gamma.sample(shapes, rng=1, workers=2) == gamma.sample(shapes, rng=1)).all()
    out = np.empty(100_000, np.float32)
    assert gamma.sample(shapes, rng=1, out=out, dtype=np.float32) is out
    assert out == pytest.approx(gamma.sample(shapes, rng=1), rel=1e-7)
    np.testing.assert_array_equal(gamma.ppf([0, 1, 2, np.nan], 1), [0, INF, np.nan, np.nan])
    np.testing.assert_array_equal(gamma.cdf([-1, 0, INF, np.nan], 1), [0, 0, 1, np.nan])


@pytest.mark.parametrize("odd", [0, 1e-300, 0.5, 2, np.nan])
def test_a_quantile_does_not_depend_on_its_neighbours(gamma, odd):
    """One odd probability takes its whole lot off the lean path."""
    linear = pinv.family.from_distribution(stats.skewnorm, [(-0.1, 0.1)])
    rng = np.random.default_rng(1)
    u = rng.permutation(np.r_[np.geomspace(1e-19, 0.49, 2000), rng.random(2000)])
    is_odd = np.arange(len(u)) % 50 == 0
    for family in (gamma, linear):
        shapes = rng.uniform(*family.ranges[0], len(u))
        mixed = family.ppf(np.where(is_odd, odd, u), shapes)
        assert (mixed == family.ppf(u, shapes))[~is_odd].all()
        np.testing.assert_array_equal(
            mixed[is_odd], [family.ppf([odd], a)[0] for a in shapes[is_odd]]
        )


def test_dask_stays_lazy(gamma):
    shapes = dask.array.linspace(1, 9, 40_000, chunks=7000)
    draws = pinv.dask.sample(gamma, 40_000, shapes, chunks=10_000, rng=1)
    u = gamma.cdf(draws, shapes)
    assert isinstance(u, dask.array.Array) and stats.kstest(u.compute(), "uniform").pvalue > 1e-4


def test_inside_numba(gamma):
    @numba.njit(fastmath=True)
    def inside(family, a, generator):
        return family.ppf(0.3, a), family.sf(2, a), family.logpdf(2, a), family.draw(generator, a)

    expected = (
        gamma.ppf(0.3, 4),
        gamma.sf(2, 4),
        gamma.logpdf(2, 4),
        gamma.draw(np.random.default_rng(1), 4),
    )
    assert inside(gamma, 4.0, np.random.default_rng(1)) == pytest.approx(expected, rel=1e-14)
    for bad in (21.0, np.nan):
        assert np.isnan(inside(gamma, bad, np.random.default_rng(1))).all()


def test_files_pickles_and_pictures(gamma, tmp_path):
    gamma.save(tmp_path / "gamma")
    for copy in (pinv.load(tmp_path / "gamma"), pickle.loads(pickle.dumps(gamma))):
        assert (copy.isf(P, 2.5) == gamma.isf(P, 2.5)).all() and repr(copy.report()) == repr(
            gamma.report()
        )
    assert len(gamma.plot().axes) == 2
    matplotlib.pyplot.close()


@pytest.mark.parametrize("bad", [20.5, np.nan, -INF])
def test_a_parameter_out_of_range_is_named(gamma, bad):
    with pytest.raises(ValueError, match=f"is {bad} at index 1"):
        gamma.sample([1, bad])


def test_a_member_that_is_no_density_is_named():
    with pytest.raises(pinv.DensityError, match=r"at the parameter 0\.5.*not integrable"):
        pinv.family.from_pdf(lambda x, a: x**-a, [(0.5, 3)], domain=(1, INF))


def test_a_family_that_is_too_large_names_a_range_that_works(monkeypatch):
    def pdf(x, a):
        return bell(x, np.sin(a))

    monkeypatch.setattr("pinv.family.setup.tiler._MAX_BOXES", (200, 50))  # to get there sooner
    with pytest.raises(pinv.AccuracyError, match="narrower ranges") as caught:
        pinv.family.from_pdf(pdf, [(0, 1e5)], direct=False)
    advised = tuple(map(float, str(caught.value).split("(")[1].split(")")[0].split(",")))
    assert pinv.family.from_pdf(pdf, [advised], direct=False).ranges == (advised,)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(capsys, monkeypatch, terminal):
    monkeypatch.setattr("pinv.tools.progress.PATIENCE", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    pinv.family.from_pdf(bell, [(0, 1)])
    assert ("building" in capsys.readouterr().err) == terminal


def test_a_member_keeps_the_last_floats_before_a_pole_at_1():
    family = pinv.family.from_pdf(lambda x, a: (1 - x) ** (a - 1), [(0.3, 0.4)], domain=(0, 1))
    x = 1 - 2.0**-53 * np.array([10, 45, 300])
    reached = family.at(0.35).sf(x) ** (1 / 0.35)
    assert reached == pytest.approx(1 - x, abs=4 * 2.0**-53)
