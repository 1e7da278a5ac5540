"""`expect` is right, infinite or in stated doubt."""

import math

import numpy as np
import pytest
from scipy import special, stats

import pinv

from ..reference import INF, POSITIVE, UNIT

MEAN_LOG = -(np.euler_gamma + math.log(2)) / 2  # of |x|, for a standard normal


@pytest.fixture(scope="module")
def uniform():
    return pinv.from_pdf(np.ones_like, **UNIT)


@pytest.fixture(scope="module")
def halving():
    return pinv.from_pmf(lambda k: 0.5**k)


def window(low, high):
    return lambda x: (low < x) & (x < high)


def test_every_window_of_the_stated_probability_is_found(uniform):
    for low in np.random.default_rng(1).uniform(0, 0.99, 20):
        assert uniform.expect(window(low, low + 3e-5)) == pytest.approx(3e-5, rel=1e-8)


def test_a_window_in_a_tail_is_found_if_it_holds_the_stated_share_of_it(normal):
    for p in np.geomspace(1e-10, 1e-2, 9):
        low, high = special.ndtri([p, 1.003 * p])
        assert normal.expect(window(low, high)) == pytest.approx(0.003 * p, rel=1e-5, abs=0)


def test_a_window_that_a_density_would_show_is_found(normal):
    found = normal.expect(window(1e-6, 1.05e-6))
    assert found == pytest.approx(5e-8 / math.sqrt(2 * math.pi), rel=1e-6, abs=0)


@pytest.mark.parametrize("shift", [0, 1e6])
def test_a_single_x_at_which_f_fails_has_no_mass(normal, shift):
    assert (normal + shift).expect(lambda x: np.log(abs(x - shift))) == pytest.approx(
        MEAN_LOG, 1e-8
    )


def test_an_atom_at_which_f_is_infinite_has(uniform):
    assert pinv.mixture([0, uniform], [1, 1]).expect(lambda x: 1 / x) == INF


@pytest.mark.parametrize("f", [lambda x: 1 / x**2, lambda x: 1 / x, lambda x: 1 / abs(x - 1)])
def test_a_pole_that_is_not_integrable_warns(normal, f):
    with pytest.warns(pinv.AccuracyWarning, match="may not exist"):
        normal.expect(f)


def test_a_steady_divergence_is_infinite_and_its_neighbour_is_finite(uniform):
    exponential = pinv.from_pdf(lambda x: np.exp(-x), **POSITIVE)
    assert uniform.expect(lambda x: 1 / x) == exponential.expect(np.exp) == INF
    assert uniform.expect(lambda x: x**-0.9) == pytest.approx(10, rel=1e-8)
    assert exponential.expect(lambda x: np.exp(0.9 * x)) == pytest.approx(10, rel=1e-8)


def test_a_function_that_weighs_the_extrapolated_tail_warns(normal):
    assert normal.expect(lambda x: np.exp(3 * x)) == pytest.approx(math.exp(4.5), rel=1e-8)
    with pytest.warns(pinv.AccuracyWarning, match="upper tail"):
        normal.expect(lambda x: np.exp(8 * x))
    with pytest.warns(pinv.AccuracyWarning, match="upper tail"):
        pinv.from_distribution(stats.lognorm(0.25)).expect(np.exp)


@pytest.mark.parametrize("rate", [0.68, math.log(2), 0.7, 1])
def test_a_sum_that_outlasts_its_list_warns(halving, rate):
    with pytest.warns(pinv.AccuracyWarning, match="upper tail"):
        halving.expect(lambda k: np.exp(rate * k))


def test_a_sum_that_ends_within_its_list_is_exact(halving):
    assert halving.expect(lambda k: 1.5**k) == pytest.approx(2, rel=1e-14)
    assert pinv.mixture([halving, 5000], [1, 1]).expect(abs) == pytest.approx(2500.5, rel=1e-14)


def test_nan_amid_the_mass_is_refused(normal, halving):
    for law in (normal, halving):
        with pytest.raises(pinv.DensityError, match="f is NaN or complex at x ="):
            law.expect(lambda x: np.sqrt(x - 1))


def test_a_complex_function_is_refused(normal):
    with pytest.raises(pinv.DensityError, match="complex"):
        normal.expect(lambda x: np.exp(1j * x))


def test_a_function_of_ints_gets_them(halving):
    assert halving.expect(lambda k: math.comb(k, 3)) == pytest.approx(1, rel=1e-14)
    prizes = np.array([0, 10, 50])
    assert pinv.from_weights([2, 1, 1]).expect(lambda k: prizes[k]) == 15


@pytest.mark.parametrize("strike", [80, 110, 300])
def test_a_call_has_the_price_of_black_and_scholes(strike):
    price = pinv.from_distribution(stats.lognorm(0.2, scale=100))
    d = math.log(100 / strike) / 0.2
    expected = 100 * math.exp(0.02) * special.ndtr(d + 0.2) - strike * special.ndtr(d)
    assert price.expect(lambda s: np.maximum(s - strike, 0)) == pytest.approx(expected, rel=1e-8)


def test_a_function_that_weighs_mass_closer_to_zero_than_any_float_warns():
    with pytest.warns(pinv.AccuracyWarning, match="closer to 0"):
        law = pinv.from_distribution(stats.gamma(0.01))
    assert law.mean() == pytest.approx(0.01, rel=1e-8)
    with pytest.warns(pinv.AccuracyWarning, match="this mean depends on the lower tail"):
        law.expect(np.log)
