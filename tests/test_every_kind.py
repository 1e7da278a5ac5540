"""What every kind of law has: summaries, arithmetic, ranges, files, threads, Dask and numba."""

import json
import pickle
from pathlib import Path

import matplotlib.pyplot
import numba
import numpy as np
import pytest
from scipy import special, stats

import pinv

from .reference import INF, assert_promise

DATA = Path(__file__).parent / "data"
U = np.r_[0, np.geomspace(1e-15, 0.5, 40), 1 - np.geomspace(1e-9, 0.4, 20), 1]
KINDS = {
    "density": (lambda: pinv.from_distribution(stats.gamma(5)), stats.gamma(5)),
    "order 11": (lambda: pinv.from_distribution(stats.t(12), order=11), stats.t(12)),
    "list": (lambda: pinv.from_distribution(stats.poisson(6)), stats.poisson(6)),
    "lattice": (lambda: pinv.from_distribution(stats.geom(1e-6)), stats.geom(1e-6)),
}


@pytest.fixture(scope="module", params=KINDS)
def pair(request):
    build, truth = KINDS[request.param]
    return build(), truth


def test_summaries(pair):
    dist, truth = pair
    mean, var, skewness, excess = truth.stats("mvsk")
    got = dist.mean(), dist.std(), dist.skewness(), dist.kurtosis(), dist.entropy(), dist.moment(2)
    want = mean, var**0.5, skewness, excess + 3, truth.entropy(), var + mean**2
    assert got == pytest.approx(want, rel=1e-7, abs=1e-9)
    assert dist.interval(0.9) == pytest.approx(truth.interval(0.9), rel=1e-8)
    assert dist.expect(lambda x: x * x) == pytest.approx(var + mean**2, rel=1e-7)
    cut = truth.ppf(0.7)
    assert dist.expect(lambda x: x > cut) == pytest.approx(truth.sf(cut), abs=1e-9)


def test_logarithms_keep_their_digits_at_both_ends(pair):
    dist, truth = pair
    x = np.array([truth.ppf(1e-3), truth.median(), truth.isf(1e-13)])
    assert dist.logsf(x) == pytest.approx(truth.logsf(x), rel=1e-7, abs=0)
    assert dist.logcdf(x[-1]) == pytest.approx(-truth.sf(x[-1]), rel=1e-7, abs=0)
    name = "logpmf" if isinstance(dist, pinv.Discrete) else "logpdf"
    assert getattr(dist, name)(x) == pytest.approx(getattr(truth, name)(x), abs=1e-5)


def test_a_moment_that_does_not_exist():
    for dist in (
        pinv.from_distribution(stats.pareto(2.5)),
        pinv.from_pmf(lambda k: k**-3.5, domain=(1, INF)),
    ):
        assert (
            np.isfinite(dist.std()) and dist.moment(3) == dist.skewness() == dist.kurtosis() == INF
        )
    assert pinv.from_pmf(lambda k: k**-9.0, domain=(1, INF)).moment(8) == INF
    cauchy = pinv.from_distribution(stats.cauchy())
    assert np.isnan([cauchy.moment(1), cauchy.skewness(), cauchy.expect(lambda x: x)]).all()
    assert cauchy.expect(abs) == INF


def test_expect_of_a_function_with_a_pole():
    dist = pinv.from_distribution(stats.gamma(2))
    assert dist.expect(np.log) == pytest.approx(special.digamma(2), rel=1e-8)


@pytest.mark.parametrize(("a", "b"), [(2, 3), (-0.5, 0.25), (np.float64(1e-9), 7)])
def test_a_times_dist_plus_b(pair, a, b):
    dist, moved = pair[0], a * pair[0] + b
    assert type(moved) is type(dist)
    assert moved.mean() == pytest.approx(a * dist.mean() + b, rel=1e-9, abs=1e-12)
    expected = a * (dist.ppf if a > 0 else dist.isf)(U[U != 0.5]) + b
    assert moved.ppf(U[U != 0.5]) == pytest.approx(expected, rel=1e-12, abs=1e-12)


def test_a_mirrored_table_keeps_the_promise():
    assert_promise(-pinv.from_distribution(stats.gumbel_r()), stats.gumbel_l())


def test_truncation_includes_both_ends(pair):
    dist, truth = pair
    low, high = truth.ppf([0.3, 0.9])
    before = truth.cdf(np.nextafter(low, -INF))
    part, x = dist.truncate(low, high), truth.ppf([0.3, 0.5, 0.8])
    expected = (truth.cdf(x) - before) / (truth.cdf(high) - before)
    assert part.support == (low, high)
    assert part.cdf(x) == pytest.approx(expected, abs=1e-9)
    for draws in (part.sample(50_000, rng=1), dist.sample(50_000, rng=1, low=low, high=high)):
        assert (draws[:, None] <= x).mean(axis=0) == pytest.approx(expected, abs=0.01)


def test_files_and_pickles_give_the_same_law(pair, tmp_path):
    dist = pair[0]
    dist.save(tmp_path / "law")
    for copy in (pinv.load(tmp_path / "law"), pickle.loads(pickle.dumps(dist))):
        assert type(copy) is type(dist) and copy.report() == dist.report()
        assert (copy.ppf(U) == dist.ppf(U)).all() and (
            copy.sample(99, rng=1) == dist.sample(99, rng=1)
        ).all()


def test_threads_dask_and_quasi_random_draws(pair):
    dist, truth = pair
    draws = dist.sample(100_000, rng=1)
    assert (dist.sample(100_000, rng=1, workers=2) == draws).all()
    lazy = pinv.dask.sample(dist, 100_000, chunks=30_000, rng=1).compute()
    for values in (draws, lazy, dist.qrvs(4096, qmc_engine=stats.qmc.Sobol(1, rng=1))):
        assert abs(values.mean() - truth.mean()) < 0.02 * truth.std()
    assert len(dist.plot().axes) == 3
    matplotlib.pyplot.close()


@numba.njit
def inside(dist, u, generator):
    x = dist.ppf(u)
    return x, dist.isf(u), dist.cdf(x), dist.logsf(x), dist.draw(generator)


def test_numba_gives_the_same(pair):
    dist = pair[0]
    for u in (1e-12, 0.3, 0.5, 0.9):
        x = dist.ppf([u])[0]
        expected = x, dist.isf(u), dist.cdf(x), dist.logsf(x), dist.draw(np.random.default_rng(1))
        assert inside(dist, u, np.random.default_rng(1)) == pytest.approx(
            expected, rel=1e-15, abs=0
        )


SAVED = {
    "list": lambda law: (law.cdf(3), stats.poisson.cdf(3, 2)),
    "lattice": lambda law: (law.sf(9999), special.zeta(2.5, 10_000) / special.zeta(2.5)),
    "family": lambda law: (law.cdf(1, 0.25), stats.norm.cdf(0.75)),
    "tiles": lambda law: (law.cdf(6, 2, 3), 0.5 / 0.999),
    "rows": lambda law: (law.cdf(0.5, 1), 0.25),
    "joint": lambda law: (law.ppf([0.125, 0.5]), [0.5, 1]),
    "counts": lambda law: (law.cdf(3, 2.5), stats.poisson.cdf(3, 2.5)),
    "row set": lambda law: (law.ppf(0.25, [0, 2]), [0.5, 12.5]),
    "grid": lambda law: (law.ppf([0.375, 0.375, 0.5]), [0.5, 0.5, 1]),
}


def saved_file(kind):
    return min(DATA.glob(f"{kind.replace(' ', '-')}-v?.pinv"))


@pytest.mark.parametrize("kind", SAVED)
def test_a_saved_file_of_each_kind_opens(kind):
    path = saved_file(kind)
    with np.load(path) as file:
        assert json.loads(file["header"].item())["kind"] == kind
    got, want = SAVED[kind](pinv.load(path))
    assert got == pytest.approx(want, rel=1e-5)


@pytest.mark.parametrize("kind", SAVED)
def test_a_damaged_file_of_each_kind_is_refused_or_harmless(kind, tmp_path):
    rng, refusals = np.random.default_rng(1), 0
    with np.load(saved_file(kind)) as file:
        arrays = dict(file)
    for name in sorted(set(arrays) - {"header"}):
        for value in (np.nan, -1, 1e300, None):
            spoiled = arrays[name].copy()
            if value is None or not spoiled.size:
                spoiled = spoiled[:-1]
            else:
                spoiled.flat[rng.integers(spoiled.size)] = value
            np.savez(tmp_path / "bad.npz", **arrays | {name: spoiled})
            try:
                law = pinv.load(tmp_path / "bad.npz")
            except pinv.TableFormatError:
                refusals += 1
                continue
            parameters = [high for _, high in getattr(law, "ranges", ())]
            assert len(law.sample(*parameters, size=999, rng=1, dtype=float)) == 999
    assert refusals >= len(arrays)
