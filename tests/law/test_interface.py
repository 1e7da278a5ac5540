"""What every law offers, since it is written once."""

import dask.array as da
import numpy as np
import pytest
from scipy import stats

import pinv

from ..reference import POSITIVE, bell

SHAPES = np.array([[2.0, 2.5], [2.9, 3.0]])


@pytest.fixture(scope="module")
def gamma():
    return pinv.family.from_pdf(lambda x, a: x ** (a - 1) * np.exp(-x), [(2, 3)], **POSITIVE)


def test_a_familys_summaries_take_whole_arrays(gamma):
    exact = stats.gamma(SHAPES)
    found = {
        "mean": (gamma.mean(SHAPES), SHAPES),
        "var": (gamma.var(SHAPES), SHAPES),
        "std": (gamma.std(SHAPES), np.sqrt(SHAPES)),
        "skewness": (gamma.skewness(SHAPES), 2 / np.sqrt(SHAPES)),
        "kurtosis": (gamma.kurtosis(SHAPES), 3 + 6 / SHAPES),
        "moment": (gamma.moment(2, SHAPES), SHAPES * (SHAPES + 1)),
        "median": (gamma.median(SHAPES), exact.median()),
        "interval": (gamma.interval(0.9, SHAPES), exact.interval(0.9)),
        "support": (gamma.support(SHAPES), np.broadcast_arrays(0, np.inf, SHAPES)[:2]),
    }
    for name, (got, want) in found.items():
        np.testing.assert_allclose(got, want, rtol=1e-7, strict=False, err_msg=name)


def test_a_familys_bounds_broadcast_with_its_parameters(gamma):
    low = np.array([1.0, 20.0])
    exact = stats.gamma(SHAPES)
    assert gamma.isf(0.3, SHAPES, low=low) == pytest.approx(exact.isf(0.3 * exact.sf(low)))
    draws = gamma.sample(SHAPES, size=(4000, 2, 2), low=low, high=low + 1, rng=1)
    shares = (exact.sf(low) - exact.sf(draws)) / (exact.sf(low) - exact.sf(low + 1))
    assert stats.kstest(shares.ravel(), "uniform").pvalue > 1e-3


def test_bounds_with_no_mass_between_them_are_named(gamma, normal):
    with pytest.raises(ValueError, match=r"no mass between low=-2.0 and high=-1.0 at index 1"):
        gamma.ppf(0.5, 2.5, low=[0, -2], high=[1, -1])
    with pytest.raises(ValueError, match="low must be below high"):
        normal.isf(0.5, low=1, high=0)


def test_lazy_arguments_stay_lazy(gamma):
    lazy = da.from_array(SHAPES, chunks=1)
    calls = gamma.mean, gamma.median, lambda a: gamma.ppf(0.2, 2.5, low=a)
    for call in calls:
        assert isinstance(call(lazy), da.Array)
        assert call(lazy).compute() == pytest.approx(call(SHAPES), rel=1e-12)


def test_lazy_draws_take_bounds(normal):
    low = da.arange(6.0, chunks=2)
    draws = pinv.dask.sample(normal, 6, chunks=3, rng=1, low=low, high=low + 1).compute()
    assert (np.floor(draws) == np.arange(6)).all()


def test_a_joint_law_has_what_the_others_have():
    joint = pinv.from_histogram(np.histogram2d([0, 1, 1], [0, 0, 1], 2))
    points = np.array([[0.2, 0.2], [0.7, 0.7], [0.2, 0.7]])
    assert (joint.ranges, joint.event_shape, joint.dtype) == ((), (2,), np.float64)
    assert joint.u_resolution <= 1e-10
    assert joint.log_area == pytest.approx(np.log(3))
    assert joint.pdf(da.from_array(points, chunks=1)).compute() == pytest.approx([4 / 3, 4 / 3, 0])


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (pinv.from_pdf, (bell,)),
        (pinv.from_points, ([0, 1], [1, 1])),
        (pinv.from_weights, ([1, 2],)),
        (pinv.from_histogram, ([1], [0, 1])),
        (pinv.from_file, ("no such file",)),
        (pinv.from_pmf, (bell,)),
        (pinv.from_distribution, (stats.norm(),)),
        (pinv.family.from_pdf, (bell, [(0, 1)])),
    ],
)
def test_a_misspelt_option_is_blamed_on_the_function_that_was_called(function, arguments):
    with pytest.raises(TypeError, match=rf"^{function.__name__}\(\) .* 'u_resolutoin'"):
        function(*arguments, u_resolutoin=1e-8)
