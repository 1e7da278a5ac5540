"""Where the halves, the intervals and the atoms of a table meet."""

import numba
import numpy as np
import pytest
from scipy import stats

import pinv

from ..reference import POSITIVE, UNIT, bell


def floats_around(x, count=20):
    return x + np.arange(-count, count + 1) * np.spacing(abs(x))


@pytest.mark.parametrize("s", [0.3, 0.7, 1.1, 2, 2.5, 3])
def test_the_density_goes_on_across_the_median(s):
    law = pinv.from_pdf(lambda x: bell(np.log(x) / s) / x, **POSITIVE)
    x = np.r_[floats_around(1.0), floats_around(law.median())]
    assert law.pdf(x) == pytest.approx(stats.lognorm(s).pdf(1), rel=1e-6)
    assert law.logpdf(1.0) == pytest.approx(stats.lognorm(s).logpdf(1), abs=1e-6)


@pytest.mark.parametrize("end", np.random.default_rng(1).uniform(0.3, 3, 12))
def test_the_density_keeps_its_digits_at_a_sharp_peak(end):
    law = pinv.from_pdf(lambda x: np.minimum(x + 7, end - x), domain=(-7, end))
    assert law.pdf(floats_around((end - 7) / 2)) == pytest.approx(2 / (end + 7), rel=1e-4)


@pytest.mark.parametrize("end", np.random.default_rng(2).uniform(0.3, 3, 12))
def test_it_does_so_at_a_named_kink_away_from_the_median(end):
    peak = (2 * end - 7) / 3
    law = pinv.from_pdf(
        lambda x: np.minimum(x + 7, 2 * (end - x)), domain=(-7, end), breakpoints=[peak]
    )
    assert law.pdf(floats_around(peak)) == pytest.approx(2 / (end + 7), rel=1e-4)


@pytest.mark.parametrize("end", [50.0, 100.0, 120.0, 150.0])
@pytest.mark.parametrize("g", [1.5, 2.35, 2.7, 3.0, 3.5, 4.0])
def test_the_density_goes_on_to_the_last_float_of_its_domain(end, g):
    law = pinv.from_pdf(lambda m: m**-g, domain=(0.08, end))
    exact = (g - 1) * end**-g / (0.08 ** (1 - g) - end ** (1 - g))
    assert law.pdf(end) == pytest.approx(exact, rel=1e-5)
    assert law.pdf(np.full(9, end)) == pytest.approx(exact, rel=1e-5)


def test_an_atom_at_the_end_of_a_moved_law_counts_once():
    moved = 10 * pinv.mixture([pinv.from_expression("1", **UNIT), 1], [1, 1]) + 50
    assert moved.cdf(60.0) == 1
    assert (moved.cdf(np.full(20, 60.0)) == 1).all()
    assert pinv.mixture([moved, 0], [1, 1]).mean() == pytest.approx(57.5 / 2)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_atom_on_a_cut_is_kept_where_a_density_led_up_to_it(sign):
    loss = pinv.mixture([0, pinv.from_distribution(stats.expon()), 2], [0.25, 0.5, 0.25])
    part = (10 + sign * loss).truncate(*sorted([10, 10 + 2 * sign]))
    end = 10.0 + 2 * sign
    mass = part.cdf(end) - part.cdf(np.nextafter(end, 0))
    assert mass == pytest.approx(0.25 / (1 - 0.5 * np.exp(-2)), rel=1e-8)
    assert part.pdf(end) == np.inf


def test_a_part_that_is_truncated_down_to_atoms_mixes():
    part = pinv.mixture([pinv.from_expression("1", **UNIT), 2, 3], [2, 1, 1]).truncate(1.5, 4)
    assert pinv.mixture([part, 5], [1, 1]).cdf([1.9, 2, 3, 5]) == pytest.approx([0, 0.25, 0.5, 1])


def test_a_familys_cdf_converges_in_a_valley():
    family = pinv.family.from_pdf(lambda x, w: w * bell(x) + (1 - w) * bell(x, 5), [(0.01, 0.02)])
    x = np.r_[1.13, np.linspace(-3, 8, 3001)]
    exact = 0.01 * stats.norm.cdf(x) + 0.99 * stats.norm.cdf(x - 5)
    assert family.cdf(x, 0.01) == pytest.approx(exact, abs=1e-10)


def test_a_rounded_law_has_the_same_masses_inside_numba():
    exact = stats.geom(1e-6)
    law = pinv.from_distribution(exact)
    inside = numba.njit(lambda law, k: (law.pdf(k), law.pmf(k)))
    for k in (1.0, 1000.5, 2e6):
        assert inside(law, k) == (law.pdf(k), law.pmf(k))
        assert law.pmf(k) == pytest.approx(exact.pmf(k), rel=1e-6)
