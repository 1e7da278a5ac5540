"""A member of a batch is as right as it is alone: in its moments, on its ends, beside its poles."""

import numpy as np
import pytest
from scipy import stats

import pinv
from pinv.law.integrals import integrals_of

from ..reference import INF, POSITIVE, bell

from_pdf = pinv.family.from_pdf


def narrow_and_broad(x, b):
    return bell(x / 0.05) / 0.05 + bell(x - b)


def orbit(r, a, e):
    return r / np.sqrt((a * e) ** 2 - (r - a) ** 2)


def test_a_tail_that_changes_hands_at_the_floor_is_not_heavy():
    family, b = from_pdf(narrow_and_broad), np.linspace(8, 9, 25)
    exact = 0.50125 + b * b / 4
    assert family.var(b) == pytest.approx(exact, rel=1e-9)
    from_quantiles = integrals_of(family._engine, b / 2, 2, np.ones(25), [b])
    assert from_quantiles.total == pytest.approx(exact, rel=1e-9)


def test_a_mean_near_divergence_needs_no_warning():
    c = np.r_[np.linspace(-0.5, 0.5, 25), 0.868, 1.2]
    found = pinv.family.from_distribution(stats.genpareto).mean(c, 1, 2)
    assert found == pytest.approx(np.where(c < 1, 1 + 2 / (1 - c), INF), rel=1e-8)


def test_a_power_law_that_is_cut_off_below_the_floor_is_not_silently_infinite():
    family = from_pdf(lambda x, a: x**-a * np.exp(-x / 1e30), domain=(1, INF))
    with pytest.warns(pinv.AccuracyWarning, match="at the parameter 2.*depends on the upper tail"):
        family.var(np.linspace(2.5, 2.6, 25))


@pytest.mark.parametrize("copies", [1, 8])
def test_the_density_on_an_end_is_its_limit(copies):
    a = np.repeat([0.5, 0.999, 1, 1.001, 1.01, 2], copies)
    b = np.linspace(1, 3, len(a))
    limit = np.select([a < 1, a > 1], [INF, 0], b)
    gamma = from_pdf(lambda x, a, b: x ** (a - 1) * np.exp(-b * x) * (x > 0), **POSITIVE)
    assert gamma.pdf(0, a, b) == pytest.approx(limit, rel=1e-9, abs=0)
    assert (gamma.logpdf(0, a, b)[a > 1] == -INF).all()
    beta = pinv.family.from_distribution(stats.beta)
    assert beta.pdf(1, b, a) == pytest.approx(limit, rel=1e-9, abs=0)


def test_a_steep_density_is_finite_on_a_far_end():
    end = np.linspace(1e5, 2e5, 30)
    family = from_pdf(lambda x, end: np.exp(end - x), domain=lambda end: (end, INF))
    assert family.pdf(end, end) == pytest.approx(1, rel=1e-8)


@pytest.mark.parametrize("count", [2, 30])
def test_the_density_where_the_formula_divides_zero_by_zero(count):
    s = np.linspace(1, 2, count)
    family = from_pdf(lambda x, s: x / np.sinh(x / s))
    assert family.pdf(0, s) == pytest.approx(2 / (np.pi**2 * s), rel=1e-6)


@pytest.mark.filterwarnings("ignore:.*error bound holds only")
@pytest.mark.parametrize(
    "point",
    [
        (14.667895712968658, 0.9270009997212112),
        (22.028788138155075, 0.7972231364905005),
        (6.003718923579719, 0.9499606012893619),
    ],
)
def test_a_moving_pole_whose_formula_cancels(point):
    a, e = point
    family = from_pdf(orbit, domain=lambda a, e: (a * (1 - e), a * (1 + e)))
    angle = np.linspace(0.01, 3.13, 50)
    exact = (angle - e * np.sin(angle)) / np.pi  # Kepler's equation
    assert family.cdf(a * (1 - e * np.cos(angle)), a, e) == pytest.approx(exact, abs=1e-10)


def test_messages_name_the_cause():
    with pytest.raises(TypeError, match=r"function in domain must take .* 2 parameters"):
        from_pdf(orbit, domain=lambda a: (0, a))
    with pytest.raises(ValueError, match=r"is nan at index 1, and must be a number$"):
        from_pdf(narrow_and_broad).median([1, np.nan])
    with pytest.raises(pinv.DensityError, match=r"np\.where"):
        from_pdf(lambda x, a: np.exp(-a * x) * (x > 0) + np.exp(x) * (x < 0)).median(70)
    with pytest.raises(pinv.DensityError, match=r"220, the density overflows .* from_logpdf"):
        from_pdf(lambda x, a: x ** (a - 1) * np.exp(-x), **POSITIVE).median(220)
