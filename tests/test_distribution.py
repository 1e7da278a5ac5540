"""The functions and summaries of a `Distribution`."""

import copy
import pickle

import numpy as np
import pytest
from scipy import special, stats

import pinv

from .reference import INF, POSITIVE, UNIT, bell

FUNCTIONS = ["ppf", "isf", "cdf", "sf", "pdf"]


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("shape", [(0,), (1,), (2, 9), (3, 0, 2)])
def test_any_shape_comes_back(normal, name, shape):
    given = np.random.default_rng(1).random(shape).T
    expected = getattr(stats.norm, name)(given)
    np.testing.assert_allclose(getattr(normal, name)(given), expected, atol=1e-7, strict=True)


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("value", [0.25, np.float32(0.25), np.array(0.25)], ids=repr)
def test_a_scalar_gives_a_scalar(normal, name, value):
    result = getattr(normal, name)(value)
    assert isinstance(result, float)
    assert result == pytest.approx(getattr(stats.norm, name)(0.25), abs=1e-7)


def test_edge_values():
    dist = pinv.from_pdf(lambda x: np.exp(2 - x), domain=(2, INF))
    u = np.tile([0, -0.0, 1, -0.1, 1.1, np.nan, INF, -INF], 3)
    np.testing.assert_array_equal(dist.ppf(u), np.tile([2, 2, INF] + [np.nan] * 5, 3))
    np.testing.assert_array_equal(dist.isf(u), np.tile([INF, INF, 2] + [np.nan] * 5, 3))
    x = [-INF, 1, 2, INF, np.nan]
    np.testing.assert_array_equal(dist.cdf(x), [0, 0, 0, 1, np.nan])
    np.testing.assert_array_equal(dist.sf(x), [1, 1, 1, 0, np.nan])
    np.testing.assert_allclose(dist.pdf(x), [0, 0, 1, 0, np.nan], rtol=1e-6)


def test_ppf_keeps_the_order_of_close_values(normal):
    centers = np.r_[normal._table.left.p[-60:], 1 - normal._table.right.p[-60:]]
    u = np.sort((centers[:, None] + np.arange(-20, 21) * 1e-16).ravel())
    x = normal.ppf(u)
    assert (np.diff(x) >= -4 * np.spacing(np.abs(x[1:]))).all()


@pytest.mark.parametrize(
    ("pdf", "options", "mean", "var"),
    [
        (lambda x: bell(x, 3, 2), {}, 3, 4),
        (lambda x: x**4 * np.exp(-x), POSITIVE, 5, 5),
        (lambda x: x**-0.5, UNIT, 1 / 3, 4 / 45),
        (lambda x: (1 + x * x / 2.5) ** -1.75, {}, 0, 5),
        (lambda x: x**-2.1, {"domain": (1, INF)}, 11, INF),
        (lambda x: (1 + x * x / 2) ** -1.5, {}, 0, INF),
        (lambda x: x**-2.0, {"domain": (1, INF)}, INF, INF),
        (lambda x: x**-2.0, {"domain": (-INF, -1)}, -INF, INF),
        (lambda x: 1 / (1 + x * x), {}, np.nan, np.nan),
    ],
)
def test_moments_are_right_or_do_not_exist(pdf, options, mean, var):
    dist = pinv.from_pdf(pdf, **options)
    assert (dist.mean(), dist.var()) == pytest.approx((mean, var), rel=1e-6, abs=1e-8, nan_ok=True)


def test_a_moment_that_rests_on_the_extrapolated_tail_warns():
    dist = pinv.from_distribution(stats.lognorm(5))
    with pytest.warns(pinv.AccuracyWarning, match="lower tail_floor"):
        dist.var()


def test_u_error_measures_against_the_cdf_given(normal):
    assert 1e-12 < normal.u_error(special.ndtr) <= 1e-10
    assert 1e-12 < normal.u_error() <= 1e-10
    shifted = normal.u_error(stats.norm(1e-3).cdf)
    assert shifted == pytest.approx(1e-3 / np.sqrt(2 * np.pi), rel=1e-3)


def test_the_report_counts_the_calls():
    sizes = []
    report = pinv.from_pdf(lambda x: sizes.append(np.size(x)) or bell(x)).report()
    assert (report.calls, report.evaluations) == (len(sizes), sum(sizes))
    assert report.u_error <= report.u_resolution == 1e-10
    assert report.tail_error <= report.tail_resolution == 1e-8


def test_summaries_show_support_and_intervals(boxes):
    for text in (repr(boxes), repr(boxes.report()), boxes._repr_html_()):
        assert "(0, 3)" in text and str(boxes.intervals) in text


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda d: pickle.loads(pickle.dumps(d))])
def test_a_table_from_a_lambda_is_copied_whole(clone):
    dist = pinv.from_pdf(lambda x: 1 / np.cosh(x))
    np.testing.assert_array_equal(clone(dist).sample(100, rng=1), dist.sample(100, rng=1))


def test_a_distribution_is_immutable(normal):
    with pytest.raises(AttributeError, match="immutable"):
        normal.support = (0, 1)


@pytest.mark.parametrize(
    "source", ["exp(-x^2/2)", "1/(1+x^2)", "where(0<x<1, x^-0.9, 0)", "(0<x<1) + (2<x<3)"]
)
def test_the_plot_shows_density_tails_and_error(source):
    import matplotlib.pyplot as plt

    figure = pinv.from_expression(source).plot()
    figure.canvas.draw()
    assert [axes.get_yscale() for axes in figure.axes][1:] == ["log", "log"]
    assert all(axes.has_data() for axes in figure.axes)
    plt.close(figure)
