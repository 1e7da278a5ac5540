"""One law gives one answer as a scalar, in an array and inside numba, at its seams too."""

import os

import numba
import numpy as np
import pytest

from ..laws import KINDS, assert_same, case_of, seams_of

SEEDS = int(os.environ.get("SEEDS", 6))  # more, for a longer search
OF_U = ("ppf", "isf")
OF_X = ("cdf", "sf", "pdf", "logcdf", "logsf", "logpdf")


@pytest.fixture(params=[(kind, seed) for kind in KINDS for seed in range(SEEDS)], ids=str)
def case(request):
    return case_of(*request.param)


@numba.njit
def jitted(law, v, at):
    of_u = law.ppf(v, *at), law.isf(v, *at)
    plain = law.cdf(v, *at), law.sf(v, *at), law.pdf(v, *at)
    return of_u + plain + (law.logcdf(v, *at), law.logsf(v, *at), law.logpdf(v, *at))


def test_scalars_arrays_and_numba_agree(case):
    law, at = case
    at = tuple(map(float, at))
    is_direct = getattr(law, "is_direct", False)  # it holds no table for numba
    for names, values in zip((OF_U, OF_X), seams_of(case), strict=True):
        inside = None if is_direct else np.array([jitted(law, v, at) for v in values])
        for name in names:
            method = getattr(law, name)
            array = method(values.repeat(8), *at)[3::8]  # each one in a whole vector
            atol = 1e-9 if name == "logpdf" else 1e-15 * (name in OF_U)
            assert_same([method(v, *at) for v in values.tolist()], array, values, atol=atol)
            if inside is not None:
                assert_same(inside[:, (OF_U + OF_X).index(name)], array, values, atol=atol)


def test_cdf_undoes_ppf(case):
    law, at = case
    u = np.r_[seams_of(case)[0], np.linspace(0, 1, 2001)]
    u = u[(u > 1e-15) & (u < 1)]
    slack = np.minimum(law.u_resolution, 1e-4 * u)
    for quantile, probability, sign in ((law.ppf, law.cdf, 1), (law.isf, law.sf, -1)):
        x = quantile(u, *at)
        step = 4 * sign * np.spacing(np.abs(x)) + sign * 1e-300
        assert_same(u.clip(probability(x - step, *at), probability(x + step, *at)), u, u, 0, slack)


def test_an_atom_is_the_quantile_of_its_own_probability(case):
    law, at = case
    x = seams_of(case)[1]
    jumps = law.cdf(x, *at) - law.cdf(np.nextafter(x, -np.inf), *at)
    if not at and law._table.has_atoms:
        assert (law.pdf(law._table.point_masses.values[:99]) == np.inf).all()
    x = x[(law.pdf(x, *at) == np.inf) & (jumps > 1e-6) & (law.sf(x, *at) > 0)]
    assert_same(law.ppf(law.cdf(x, *at), *at), x, x, 0)
    assert_same(law.isf(law.sf(x, *at), *at), x, x, 0)


def test_the_density_is_zero_only_where_the_cdf_is_flat(case):
    law, at = case
    x = seams_of(case)[1]
    x = x[law.pdf(x, *at) == 0]
    step = 1e-7 * np.diff(law.interval(0.9, *at))[0]
    around = np.array([x - step, x, x + step])
    rises = np.diff(law.cdf(around, *at), axis=0).min(axis=0)
    is_at_pole = law.pdf(around, *at).max(axis=0) * step > 1e-5  # there a cdf has few digits
    assert not x[(rises > 1e-9) & ~is_at_pole].size


def test_bounds_give_the_truncated_law(case):
    law, at = case
    u = np.r_[np.arange(9) / 8, np.linspace(0.013, 0.99, 40)]
    for low, high in law.ppf([[0.25, 0.75], [0, 0.5], [0.5, 1], [0.6, 0.9]], *at):
        before = law.cdf(np.nextafter(low, -np.inf), *at)
        mass = law.cdf(high, *at) - before
        for x, share in (
            (law.ppf(u, *at, low=low, high=high), u),
            (law.isf(u, *at, low=low, high=high), 1 - u),
        ):
            finite = np.nan_to_num(x)
            step = 8 * np.spacing(np.abs(finite) / 2) + 1e-300
            with np.errstate(over="ignore"):
                reached = (law.cdf([finite - step, finite + step], *at) - before) / mass
            assert_same(share.clip(*reached), share, share, 0, 1e-9)
            assert low <= x.min() and x.max() <= high
        draws = law._sample_at(*at, size=2000, rng=1, low=low, high=high, dtype=float)
        assert low <= draws.min() and draws.max() <= high and (law.pdf(draws, *at) > 0).all()


def test_moments_are_those_of_the_quantiles(case):
    law, at = case
    if at and not hasattr(law, "at"):
        x = law.ppf((np.arange(100_000) + 0.5) / 100_000, *at)
        assert law.mean(*at) == pytest.approx(x.mean(), rel=1e-4)
    elif at:
        one = law.at(*at)
        found = [law.mean(*at), law.std(*at), law.skewness(*at), law.moment(2, *at)]
        assert found == pytest.approx(
            [one.mean(), one.std(), one.skewness(), one.moment(2)], abs=1e-7, rel=1e-13
        )
    else:
        part = law.truncate(*law.interval(0.9))
        x = part.ppf((np.arange(100_000) + 0.5) / 100_000)
        assert part.mean() == pytest.approx(x.mean(), abs=1e-4 * np.ptp(x) + 1e-12)


@numba.njit
def jitted_draws(law, generator, at):
    return np.array([law.draw(generator, *at) for _ in range(3000)])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937])
def test_one_draw_is_the_same_in_python_and_in_numba(kind, bits):
    law, at = case_of(kind, 0)
    if getattr(law, "is_direct", False):
        pytest.skip("it holds no table")
    at = tuple(map(float, at))
    inside = jitted_draws(law, np.random.Generator(bits(1)), at)
    generator = np.random.Generator(bits(1))
    drawn = [law.draw(generator, *at) for _ in range(1500)]
    drawn += [law._sample_at(*at, rng=generator) for _ in range(1500)]
    assert_same(drawn, inside, inside, rtol=1e-13, atol=1e-13)
