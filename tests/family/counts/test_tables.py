"""Discrete families that have a table."""

import pickle
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot
import numba
import numpy as np
import pytest
from scipy import special, stats

import pinv

from ...laws import count_families
from ...reference import INF
from .reference import assert_member, summed


@pytest.fixture(scope="module")
def poisson():
    return count_families(0)


@pytest.mark.parametrize("rate", [0.0, 1e-200, 1e-22, 1e-9, 0.1, 3.3, 29.9, 30.0])
def test_the_promise_holds_down_to_a_rate_of_zero(poisson, rate):
    assert_member(poisson, (rate,), stats.poisson(rate))
    assert not poisson.is_direct


def test_a_rate_of_zero_has_no_other_value(poisson):
    assert (poisson.sf(0, 0), poisson.pmf(0, 0), poisson.isf(1e-300, 0)) == (0, 1, 0)


@pytest.mark.parametrize("rate", [1e6, 1.3456e6, 2e6])
def test_a_wide_law_is_smoothed_and_rounded(rate):
    family = count_families(1)
    k = np.arange(rate - 20_000, rate + 20_001)
    levels = np.log(np.longdouble(rate) / k).cumsum()
    assert_member(family, (rate,), summed(lambda _: levels, k[0], k[-1]))
    assert family.nbytes < 3e5
    assert family.var(rate) == pytest.approx(rate, rel=1e-8)


def test_a_whole_parameter():
    family = count_families(2)
    for point in [(1, 0.3), (3, 0.0), (4, 1.0), (4, 1 - 1e-15), (2, 1e-12), (3, 0.77)]:
        assert_member(family, point, stats.binom(*point))
    assert np.array_equal(family.support([2, 4], 0.5), [[0, 0], [2, 4]])
    with pytest.raises(ValueError, match=r"first parameter is 2.5 at index 1, .* whole number"):
        family.sample([2, 2.5], 0.5)


def test_two_parameters_that_both_move_a_far_tail():
    family = pinv.family.from_logpmf(
        lambda k, q, a: k * np.log(q) + a * np.log1p(k), [(0.002, 0.2), (0, 1)], direct=False
    )
    assert_member(
        family, (0.07, 0.6), summed(lambda k: k * np.log(0.07) + 0.6 * np.log1p(k), 0, 99)
    )


def test_a_python_range_names_a_whole_parameter():
    def make(ranges, **options):
        return pinv.family.from_pmf(lambda k, n: 1 + k, ranges, domain=lambda n: (0, n), **options)

    assert make([range(1, 41)]).cdf(1, [1, 2, 40]) == pytest.approx([1, 1 / 2, 3 / 861])
    with pytest.warns(pinv.PerformanceWarning, match=r"range\(low, high \+ 1\)") as caught:
        family = make([(1, 3)])
    assert len(caught) == 1 and family.is_direct and family.cdf(1, 2) == pytest.approx(1 / 2)
    with pytest.raises(pinv.AccuracyError, match="jumps"):
        make([(1, 3)], direct=False)
    with pytest.raises(ValueError, match="step 1"):
        make([range(1, 9, 2)])


def test_a_heavy_tail_and_its_moments():
    family = count_families(3)
    truth = SimpleNamespace(sf=lambda k: special.zeta(2.47, k + 1) / special.zeta(2.47, 1))
    truth.cdf = lambda k: 1 - truth.sf(k)
    assert_member(family, (2.47,), truth)
    member = family.at(2.47)
    assert_member(member, (), truth)
    assert family.pmf(1e12, 2.5) == pytest.approx(1e-30 / special.zeta(2.5), rel=1e-5, abs=0)
    assert family.mean(2.5) == pytest.approx(special.zeta(1.5) / special.zeta(2.5), rel=1e-6)
    assert member.var() == INF


def test_a_value_with_no_mass_is_never_drawn():
    family = pinv.family.from_pmf(lambda k, q: (k % 2) * q**k, [(0.5, 0.8)])
    q = np.linspace(0.5, 0.8, 1000)
    assert (family.sample(q, rng=1) % 2 == 1).all() and not family.pmf(4, q).any()
    assert (family.ppf(family.cdf(4, q), q) == 3).all()


def test_draws_stay_coupled_as_the_rate_changes(poisson):
    rates = np.random.default_rng(1).uniform(0, 25, 100_000)
    draws = poisson.sample(rates, rng=2)
    assert draws.dtype == np.int64 and (poisson.sample(rates + 0.1, rng=2) >= draws).all()
    assert (poisson.sample(rates, rng=2, workers=2) == draws).all()
    assert (draws - rates).var() == pytest.approx(12.5, rel=0.02)
    u = np.random.default_rng(3).random(100_000)
    k = poisson.ppf(u, rates)
    assert (poisson.cdf(k - 1, rates) < u).all() and (u <= poisson.cdf(k, rates)).all()
    assert (poisson.ppf(poisson.cdf(k, rates), rates) == k).all()


def test_a_long_array_gives_what_its_short_parts_give(poisson):
    rng = np.random.default_rng(4)
    rates = np.r_[0, 30, rng.uniform(0, 30, 29_998)]
    u = np.r_[0.3, 0.3, 0, 1, -0.2, 1.2, np.nan, rng.random(29_993)]
    for method in (poisson.ppf, poisson.isf):
        parts = [method(*part) for part in zip(np.split(u, 3), np.split(rates, 3), strict=True)]
        assert np.array_equal(method(u, rates), np.concatenate(parts), equal_nan=True)
    signed = np.r_[0.0, -0.0, rng.uniform(-0.5, 0.5, 29_998)]
    found = np.empty(len(signed))
    poisson._engine.quantiles(signed, [rates], found)
    exact = np.where(np.signbit(signed), poisson.isf(-signed, rates), poisson.ppf(signed, rates))
    assert (found == exact).all()


def test_masses_areas_and_summaries(poisson):
    k, rates = np.arange(-1, 40)[:, None], np.array([0.4, 7.0])
    assert poisson.pmf(k, rates) == pytest.approx(stats.poisson.pmf(k, rates), rel=1e-7, abs=1e-27)
    assert poisson.logpmf([3, 2.5], 7).tolist() == pytest.approx([stats.poisson.logpmf(3, 7), -INF])
    assert poisson.kurtosis(rates) == pytest.approx(3 + 1 / rates)
    assert count_families(3).area(2.5) == pytest.approx(special.zeta(2.5), rel=5e-11)
    with pytest.raises(ValueError, match="no mass between"):
        poisson.sample(3, low=1.2, high=1.8)


@numba.njit
def inside(family, k, rate, generator):
    return family.pmf(k, rate), family.logpmf(k, rate), family.draw(generator, rate)


def test_numba_gives_the_same(poisson):
    expected = poisson.pmf(3, 4), poisson.logpmf(3, 4), poisson.draw(np.random.default_rng(1), 4)
    assert inside(poisson, 3, 4.0, np.random.default_rng(1)) == pytest.approx(expected, rel=1e-15)
    assert np.isnan(inside(poisson, 3, -1.0, np.random.default_rng(1))).all()


@pytest.mark.parametrize("number", range(4))
def test_files_and_pickles_give_the_same_family(number, tmp_path):
    family = count_families(number)
    family.save(tmp_path / "law")
    point = [high for _, high in family.ranges]
    for copy in (pinv.load(tmp_path / "law"), pickle.loads(pickle.dumps(family))):
        assert type(copy) is type(family) and copy.ranges == family.ranges
        assert (copy.sample(*point, size=99, rng=1) == family.sample(*point, size=99, rng=1)).all()


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("boxes", lambda boxes: boxes + np.array([0, 1e-3]), "boxes"),
        ("knots", lambda knots: knots[::-1], "knots is out of order"),
        ("polynomials", lambda polynomials: -polynomials, "mass below 0"),
        ("ends", lambda ends: ends + np.array([500, 0, 0]), "ends contradicts"),
    ],
)
def test_a_contradiction_in_a_file_is_refused(name, change, words, tmp_path):
    with np.load(Path(__file__).parents[2] / "data" / "counts-v3.pinv") as archive:
        arrays = dict(archive)
    np.savez(tmp_path / "law.npz", **arrays | {name: change(arrays[name])})
    with pytest.raises(pinv.TableFormatError, match=words):
        pinv.load(tmp_path / "law.npz")


def test_the_picture_shows_masses(poisson):
    k, masses = poisson.plot().axes[0].lines[-1].get_data()
    assert masses == pytest.approx(stats.poisson.pmf(k, 30))
    matplotlib.pyplot.close()
