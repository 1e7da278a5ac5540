"""`from_points` and `from_histogram`."""

import itertools

import hist
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate, stats

import pinv
from pinv.options import INTERPOLATIONS, MAX_POINTS

from ..reference import assert_promise, by_quadrature


def law(name, x, y):
    if name == "step":
        return lambda t: y[(x.searchsorted(t, "right") - 1).clip(0, len(x) - 2)]
    if name == "pchip":
        return interpolate.PchipInterpolator(x, y)
    if name == "linear":
        return lambda t: np.interp(t, x, y)
    along = np.log if name == "log-log" else np.asarray
    return lambda t: np.exp(np.interp(along(t), along(x), np.log(y)))


def reference(name, x, y):
    mesh = np.concatenate([np.geomspace(a, b, 12) for a, b in itertools.pairwise(x)])
    return by_quadrature(law(name, x, y), mesh)


@pytest.mark.parametrize("name", INTERPOLATIONS)
@given(seed=st.integers(0, 2**32), count=st.integers(2, 30), spread=st.sampled_from([1e-13, 1, 5]))
def test_each_law_is_met_exactly(name, seed, count, spread):
    rng = np.random.default_rng(seed)
    x, y = np.exp(rng.normal(0, 1.5, count)).cumsum(), np.exp(rng.normal(0, spread, count))
    assert pinv.from_points(x, y, interpolation=name).u_error(reference(name, x, y).cdf) <= 1e-10


@pytest.mark.parametrize("name", INTERPOLATIONS)
def test_tails_domain_and_falling_x(name):
    x, y = np.array([1, 2, 2.5, 7, 9]), np.array([1e-9, 3, 1, 4, 1e-6])
    assert_promise(pinv.from_points(x[::-1], y[::-1], interpolation=name), reference(name, x, y))
    part = by_quadrature(law(name, x, y), np.r_[np.linspace(1.5, 8, 99), x[1:-1]])
    assert_promise(pinv.from_points(x, y, interpolation=name, domain=(1.5, 8)), part)


def test_a_triangle():
    dist = pinv.from_points([0, 1, 5], [0, 1, 0])
    assert dist.cdf(2) == pytest.approx(0.55, abs=1e-10)
    assert dist.isf(1e-20) == pytest.approx(5 - np.sqrt(20e-20), abs=1e-15)
    assert dist.area == 2.5


@pytest.mark.parametrize("name", ["linear", "pchip"])
def test_zeros_are_a_gap_and_a_repeated_x_is_a_jump(name):
    dist = pinv.from_points([-1, 0, 0, 1, 1, 2, 2, 3], [0, 0, 1, 1, 0, 0, 3, 3], interpolation=name)
    assert dist.support == (0, 3)
    assert dist.cdf([0.5, 1.5, 2.5]) == pytest.approx([1 / 8, 1 / 4, 5 / 8], abs=1e-10)
    assert not (abs(dist.sample(100_000, rng=1) - 1.5) < 0.5).any()


@pytest.mark.parametrize(("x_unit", "y_unit"), [(1e-200, 1e-200), (1e200, 1e300), (1, 1e-320)])
def test_units_do_not_matter(x_unit, y_unit):
    dist = pinv.from_points(np.array([0, 1, 5]) * x_unit, [0, y_unit, 0])
    assert dist.cdf(2 * x_unit) == pytest.approx(0.55, abs=1e-10)


@pytest.mark.parametrize(
    ("x", "y", "words"),
    [
        ([0, 1], [1], "same length"),
        ([0, 2, 1, 3], [1, 1, 1, 1], "index 2 .* turns back"),
        ([0, 1, 2], [1, -1, 1], "index 1 .* negative"),
        ([0, 1, 2], [1, 1, np.nan], "index 2 .* NaN"),
        ([0, 1], [0, 0], "zero"),
        ([1, 1], [1, 1], "span"),
        ([0, 1], ["a", "b"], "y must be"),
        (np.broadcast_to(0.0, MAX_POINTS + 1), [], "limit is 5,000,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_points_are_named(x, y, words):
    with pytest.raises(pinv.DensityError, match=words):
        pinv.from_points(x, y)


def test_an_unknown_law_lists_the_known_ones():
    with pytest.raises(ValueError, match=r"interpolation .*pchip"):
        pinv.from_points([0, 1], [1, 1], interpolation="cubic")


DATA = np.random.default_rng(1).normal(size=1000)


@pytest.mark.parametrize("density", [False, True])
def test_numpys_histogram_in_both_readings(density):
    pair = np.histogram(DATA, [-4, -1, 0, 0.1, 2, 5], density=density)
    expected = stats.rv_histogram(pair, density=density)
    assert pinv.from_histogram(pair, density=density).u_error(expected.cdf) <= 1e-10
    with pytest.raises(pinv.DensityError, match=r"uneven.*density=False.*density=True"):
        pinv.from_histogram(*pair)


@pytest.mark.parametrize(
    "storage", [hist.storage.Double(), hist.storage.Weight(), hist.storage.Int64()]
)
def test_a_hist_object_without_its_flow_bins(storage):
    filled = hist.Hist(hist.axis.Regular(30, -1, 2), storage=storage).fill(DATA)
    expected = stats.rv_histogram(np.histogram(DATA, 30, (-1, 2)))
    assert pinv.from_histogram(filled).u_error(expected.cdf) <= 1e-10


@pytest.mark.parametrize(
    ("axes", "words"),
    [
        ([hist.axis.Regular(5, 1, 100, transform=hist.axis.transform.log)], "uneven"),
        ([hist.axis.Regular(2, 0, 1)] * 3, "zero at every bin"),
        ([hist.axis.StrCategory(["ab", "cd"])], "discrete"),
    ],
)
def test_hist_objects_that_need_a_decision(axes, words):
    with pytest.raises(pinv.DensityError, match=words):
        pinv.from_histogram(hist.Hist(*axes))
