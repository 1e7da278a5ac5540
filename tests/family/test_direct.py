"""Families with no table keep the promise for every member."""

import math
import pickle
import sys

import dask.array
import numba
import numpy as np
import pytest
from scipy import stats

import pinv

from ..reference import INF, POSITIVE, UNIT, bell, excess, mixture

MEMBERS = 200  # enough to be integrated in a batch


def assert_members(family, truth, *parameters):
    """Each member at a probability of its own, in the body or far out in a tail."""
    rng, count = np.random.default_rng(1), len(parameters[0])
    p = np.where(rng.random(count) < 0.5, rng.random(count), 1e-20 ** rng.random(count))
    law, allowed = truth(*parameters), np.minimum(1e-10, 1e-8 * p)
    for quantile, ours, theirs in (
        (family.ppf, family.cdf, law.cdf),
        (family.isf, family.sf, law.sf),
    ):
        x = quantile(p, *parameters)
        assert (excess(p, x, theirs) <= allowed).all()
        assert (excess(ours(x, *parameters), x, theirs) <= allowed).all()


def spread(*ranges, count=MEMBERS):
    """Parameters, with the ends of each range among them."""
    rng = np.random.default_rng(2)
    return [rng.permutation(np.r_[a, b, rng.uniform(a, b, count - 2)]) for a, b in ranges]


def student(x, n, mean=0, scale=1):
    return (1 + ((x - mean) / scale) ** 2 / n) ** (-(n + 1) / 2)


FAMILIES = {
    "three parameters": (student, {}, [(0.5, 30), (-50, 50), (0.1, 10)], stats.t),
    "a pole": (
        lambda x, a, b: x ** (a - 1) * (1 - x) ** (b - 1),
        UNIT,
        [(0.2, 9), (1, 90)],
        stats.beta,
    ),
    "a scale": (
        lambda x, a, s: x ** (a - 1) * np.exp(-x / s),
        POSITIVE,
        [(0.5, 20), (1e-3, 1e3)],
        lambda a, s: stats.gamma(a, scale=s),
    ),
    "a kink": (lambda x, m: np.exp(-abs(x - 3 * m)), {}, [(-2, 2)], lambda m: stats.laplace(3 * m)),
    "scalars only": (
        lambda x, k: math.exp(-k * x) if x > 0 else 0,
        {},
        [(0.5, 2)],
        lambda k: stats.expon(scale=1 / k),
    ),
    "a peak too narrow for any scan": (bell, {}, [(1, 100), (1e-7, 1e-6)], stats.norm),
    "a peak that fades in": (
        lambda x, w: w * bell(x) + (1 - w) * bell(x, 5),
        {},
        [(0, 1)],
        lambda w: mixture((w, stats.norm()), (1 - w, stats.norm(5))),
    ),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_a_direct_family_keeps_the_promise(name):
    pdf, options, ranges, truth = FAMILIES[name]
    assert_members(pinv.family.from_pdf(pdf, **options), truth, *spread(*ranges))


@pytest.fixture(scope="module")
def family():
    return pinv.family.from_pdf(student)


@pytest.fixture
def coarsest(monkeypatch):
    """The scan that a call with thousands of members starts with."""
    monkeypatch.setattr("pinv.family.direct.answers._GENEROUS", 1)


def test_scipys_loc_and_scale_vary():
    given = spread((1, 9), (-1e-3, 1e-3), (0.1, 9))
    assert_members(pinv.family.from_distribution(stats.t), stats.t, *given)


SHAPES = {"bell": lambda z: bell(z) / math.sqrt(2 * math.pi), "box": lambda z: np.abs(z) < 0.5}


@pytest.mark.parametrize(
    ("shape", "width", "farthest", "may_refine"),
    [
        ("bell", 3e-2, 500, False),
        ("box", 0.3, 500, False),
        ("bell", 0.1, 1e8, False),
        ("box", 1, 1e8, False),
        ("bell", 3e-3, 30, True),
        ("box", 3e-2, 30, True),
    ],
)
def test_the_scan_finds_what_the_manual_says(
    shape, width, farthest, may_refine, coarsest, monkeypatch
):
    """No pilot has the feature. The last two are narrower, and met only because many have them."""
    monkeypatch.setattr("pinv.family.direct.pilots.choose", lambda points: np.arange(3))
    if not may_refine:
        monkeypatch.setattr("pinv.family.direct.sweep.FINEST", 1)

    def pdf(x, weight, place):
        return SHAPES["bell"](x) + weight * SHAPES[shape]((x / place - 1) / width) / (place * width)

    place = farthest ** np.random.default_rng(3).random(300)
    weight = np.r_[0, 0, 0, np.full(297, 0.01)]
    assert pinv.family.from_pdf(pdf).area(weight, place) == pytest.approx(1 + weight, rel=1e-10)


def test_kinks_that_meet_and_knots_that_stay_put_cost_few_values(coarsest):
    knots, sizes = np.linspace(0, 10, 30), []

    def pdf(x, a):
        sizes.append(np.size(x) * (np.ndim(a) > 0))
        return np.interp(x, knots, 2 + np.cos(knots)) + np.abs(x - 3 * a) + np.abs(x - 4 - a)

    a = np.linspace(1.5, 2.5, MEMBERS)
    ramps = sum(c * c + (10 - c) ** 2 for c in (3 * a, 4 + a)) / 2
    area = pinv.family.from_pdf(pdf, domain=(0, 10)).area(a)
    assert area == pytest.approx(np.trapezoid(2 + np.cos(knots), knots) + ramps, rel=1e-10)
    assert sum(sizes) < 4000 * MEMBERS


def test_it_has_every_method(family):
    n, mean, scale = given = spread((9, 30), (-5, 5), (0.5, 2), count=40)
    law = stats.t(*given)
    assert family.mean(*given) == pytest.approx(mean, abs=1e-9)
    assert family.var(*given) == pytest.approx(scale**2 * n / (n - 2), rel=1e-8)
    assert family.logpdf(1, *given) == pytest.approx(law.logpdf(1), abs=1e-9)
    assert family.logsf(40, *given) == pytest.approx(law.logsf(40), abs=1e-7)
    assert (np.array(family.support(*given)).T == [-INF, INF]).all()
    assert law.sf(family.ppf(0.5, *given, low=6)) == pytest.approx(law.sf(6) / 2, rel=1e-7)
    assert family.at(1).ppf(0.75) == pytest.approx(1) and family.is_direct
    np.testing.assert_array_equal(family.cdf([-INF, INF, np.nan], 3), [0, 1, np.nan])
    assert "direct" in repr(family) and "asked for" in str(family.report())


def test_threads_dask_and_pickles_give_the_same_law(family):
    n = np.resize(np.linspace(1, 9, 50), 70_000)
    draws = family.sample(n, rng=1)
    assert (pickle.loads(pickle.dumps(family)).sample(n, rng=1, workers=2) == draws).all()
    lazy = pinv.dask.sample(family, len(n), n, chunks=40_000, rng=1)
    u = family.cdf(lazy, n)
    assert isinstance(u, dask.array.Array)
    for values in (u.compute(), stats.t.cdf(draws, n)):
        assert stats.kstest(values, "uniform").pvalue > 1e-4


def test_a_support_that_closes_is_an_atom():
    family = pinv.family.from_pdf(lambda q, m: q, domain=lambda m: (5 / m, 1))
    m = np.linspace(5, 80, 50)
    assert family.median(m) == pytest.approx(np.sqrt((1 + 25 / m**2) / 2), abs=1e-10)
    assert family.sample(5) == family.mean(5) == 1 and family.cdf([0.9, 1], 5).tolist() == [0, 1]
    with pytest.raises(pinv.DensityError, match="at the parameter 4, domain"):
        family.sample(4)


@pytest.mark.parametrize(
    ("pdf", "cause"),
    [
        (lambda x, a: x ** np.where(a == 77, -1, -3), "not integrable"),
        (lambda x, a: (x - 1) ** np.where(a == 77, -1, 0) * np.exp(-x), "not integrable"),
        (lambda x, a: np.exp(-x) * (1 - 3 * (a == 77) * bell(x, 3)), "negative"),
        (lambda x, a: np.exp(-x) * (a != 77), "zero"),
    ],
)
def test_the_one_member_that_is_no_density_is_named(pdf, cause):
    with pytest.raises(pinv.DensityError, match=f"at the parameter 77, .*{cause}"):
        pinv.family.from_pdf(pdf, domain=(1, INF)).sample(np.arange(200))


def test_bad_arguments_are_refused(family):
    with pytest.raises(TypeError, match="1 to 3 parameters, not 4"):
        family.sample(1, 2, 3, 4)
    with pytest.raises(ValueError, match="second parameter is nan"):
        family.sample(1, np.nan)
    with pytest.raises(ValueError, match="needs ranges"):
        pinv.family.from_pdf(student, direct=False)


def test_what_needs_a_table_says_so(family, tmp_path):
    with pytest.raises(TypeError, match="direct=False"):
        family.save(tmp_path / "law")
    with pytest.raises(Exception, match="cannot run inside numba"):
        numba.njit(lambda law: law.ppf(0.5, 1.0))(family)


def test_a_table_that_does_not_fit_gives_one_warning_and_a_direct_family(monkeypatch):
    monkeypatch.setattr("pinv.family.choice.BUDGET", pinv.family.choice.BUDGET / 20)
    with pytest.warns(pinv.PerformanceWarning, match="direct") as seen:
        family = pinv.family.from_pdf(lambda x, a: bell(x, np.sin(a)), [(0, 1e5)])
    assert len(seen) == 1 and family.is_direct
    assert family.median(77) == pytest.approx(np.sin(77), abs=1e-9)


def test_a_family_that_fell_back_is_still_saved(monkeypatch, tmp_path):
    monkeypatch.setattr("pinv.family.choice.BUDGET", 0)
    with pytest.warns(pinv.PerformanceWarning):
        family = pinv.family.from_pdf(student, [(4, 5)], u_resolution=1e-6)
    family.save(tmp_path / "law")
    assert pinv.load(tmp_path / "law").cdf(1, 4.5) == pytest.approx(stats.t.cdf(1, 4.5), abs=1e-6)
    assert pickle.loads(pickle.dumps(family)).is_direct


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(family, capsys, monkeypatch, terminal):
    monkeypatch.setattr("pinv.tools.progress.PATIENCE", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    family.sample([1, 2])
    assert ("integrating" in capsys.readouterr().err) == terminal


def test_a_batch_keeps_its_digits_at_an_end_near_zero():
    family = pinv.family.from_pdf(lambda x, low: 1 + 0 * x, domain=lambda low: (low, 3))
    low = np.geomspace(1e-6, 1e-2, 200)
    x = family.ppf(1e-15, low)
    assert (np.abs(x - (low + 1e-15 * (3 - low))) <= 4 * np.spacing(x)).all()
    assert family.cdf(x, low) == pytest.approx((x - low) / (3 - low), rel=1e-8, abs=0)
