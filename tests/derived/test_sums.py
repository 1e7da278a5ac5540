"""Sums, products and extremes."""

import io
import operator
import pickle

import numpy as np
import pytest
from scipy import stats

import pinv
from pinv.derived import work
from pinv.tools import progress

from ..reference import assert_steps, box, exact, mirrored, mixture
from .truths import (
    assert_default_promise,
    atom,
    clipped,
    fine,
    gammas,
    largest,
    plain,
    share_of_report,
    unwarned,
)

TENT = stats.triang(0.5, scale=2)
RECIPES = {
    "three exponentials": (lambda: pinv.sum_of(fine("expon"), times=3), stats.gamma(3)),
    "poles": (lambda: pinv.sum_of(fine("gamma", 0.5), fine("gamma", 0.3)), stats.gamma(0.8)),
    "heavy tails": (lambda: pinv.sum_of(fine("cauchy"), times=2), stats.cauchy(0, 2)),
    "a difference": (lambda: pinv.sum_of(fine("expon"), -fine("expon")), stats.laplace()),
    "wide and narrow": (
        lambda: pinv.sum_of(fine("norm"), 1e-4 * fine("norm"), 2),
        stats.norm(2, np.hypot(1, 1e-4)),
    ),
    "a gap": (
        lambda: pinv.sum_of(pinv.from_weights([1, 3], [0, 5]), fine("uniform")),
        mixture((1, box(0, 1)), (3, box(5, 6))),
    ),
    "boxes": (
        lambda: pinv.sum_of(fine("uniform"), times=2),
        exact(TENT.cdf, lambda x: TENT.cdf(2 - x)),
    ),
    "Tweedie": (
        lambda: pinv.sum_of(fine("gamma", 2), times=fine("poisson", 0.5)),
        gammas(stats.poisson(0.5), 2, 40),
    ),
    "a product": (
        lambda: pinv.product_of(fine("lognorm", 0.6), fine("lognorm", 0.8)),
        stats.lognorm(1),
    ),
    "a random sign": (
        lambda: pinv.product_of(pinv.from_weights([1, 1], [-1, 1]), fine("expon")),
        stats.laplace(),
    ),
    "a maximum": (lambda: pinv.max_of(fine("norm"), times=100), largest(stats.norm(), 100)),
    "a minimum": (lambda: pinv.min_of(fine("expon"), fine("expon") / 2), stats.expon(0, 1 / 3)),
    "a cap": (lambda: pinv.min_of(fine("norm"), 1), clipped(stats.norm(), -np.inf, 1)),
}


@pytest.mark.parametrize("name", RECIPES)
def test_fine_parts_give_the_default_promise(name):
    build, truth = RECIPES[name]
    assert_default_promise(build(), truth)


def test_a_product_of_signed_parts():
    ratio = unwarned(lambda: pinv.product_of(plain("norm"), plain("norm").map(lambda x: 1 / x)))
    assert share_of_report(ratio, stats.cauchy()) <= 1


def test_a_million_terms_of_a_plain_part():
    with pytest.warns(pinv.AccuracyWarning, match="build part 1 with u_resolution="):
        total = pinv.sum_of(plain("norm"), times=999_999)
    assert share_of_report(total, stats.norm(0, 999_999**0.5)) <= 1


def test_the_advice_of_a_warning_works():
    with pytest.warns(pinv.AccuracyWarning, match="build part 2 with tail_floor=1e-30"):
        pinv.sum_of(fine("expon"), plain("expon"), tail_floor=1e-20)
    deeper = pinv.from_distribution(stats.expon(), tail_floor=1e-30)
    total = pinv.sum_of(fine("expon"), deeper, tail_floor=1e-20)
    assert total.report().tail_floors_reached == (1e-20, 1e-20)


def test_a_short_tail_of_a_part_leaves_the_other_tail_whole():
    square = unwarned(lambda: plain("norm", 2).map(np.square))
    with pytest.warns(pinv.AccuracyWarning, match="lower tail .* part 1 itself holds only"):
        total = pinv.sum_of(square, plain("chi2", 1))
    assert total.report().tail_floors_reached[1] < 1e-10
    assert share_of_report(total, stats.ncx2(2, 4)) <= 1


@pytest.mark.parametrize(
    ("build", "truth"),
    [
        (lambda: pinv.sum_of(plain("poisson", 2), plain("poisson", 30)), stats.poisson(32)),
        (lambda: pinv.sum_of(pinv.from_weights([7, 3]), times=1000), stats.binom(1000, 0.3)),
        (
            lambda: pinv.sum_of(pinv.from_weights([9, 1]), times=plain("poisson", 50)),
            stats.poisson(5),
        ),
        (lambda: pinv.min_of(plain("geom", 0.5), times=2), stats.geom(0.75)),
        (lambda: pinv.sum_of(plain("geom", 2**-9), times=2), stats.nbinom(2, 2**-9, loc=2)),
    ],
)
def test_discrete_parts_give_a_discrete_law(build, truth):
    dist = build()
    assert isinstance(dist, pinv.Discrete)
    assert_steps(dist, truth)


def test_a_law_too_long_to_list_loses_its_tail_with_a_warning():
    zipf = stats.zipf(3.5)
    with pytest.warns(pinv.AccuracyWarning, match="values of part 1 can be taken one by one"):
        total = pinv.sum_of(plain("zipf", 3.5), plain("norm"))
    k = np.arange(1, 40)
    assert total.cdf(2.5) == pytest.approx(zipf.pmf(k) @ stats.norm.cdf(2.5 - k), abs=1e-9)


def test_many_short_lists_on_a_wide_grid():
    exposures = 1000 + 137 * np.arange(60)
    loss = pinv.sum_of(*(size * pinv.from_weights([98, 2]) for size in exposures))
    assert loss.pmf([0, 1137]) == pytest.approx([0.98**60, 0.02 * 0.98**59], rel=1e-12)
    assert loss.var() == pytest.approx(0.02 * 0.98 * exposures @ exposures, rel=1e-10)


def test_continuous_mass_below_the_floor_leaves_a_list():
    least = pinv.min_of(pinv.mixture([0, plain("expon")], [9, 1]), times=50)
    assert isinstance(least, pinv.Discrete) and least.pmf(0) == 1


def test_decimals_add_up_as_written():
    total = pinv.sum_of(pinv.from_weights([1, 1], [0.1, 0.3]), pinv.from_weights([1, 1], [0, 0.2]))
    assert total.pmf([0.1, 0.3, 0.5]).tolist() == [0.25, 0.5, 0.25]


def test_no_terms():
    assert pinv.sum_of(plain("norm"), times=0).support == (0, 0)
    assert pinv.product_of(plain("norm"), times=0).support == (1, 1)
    maybe = pinv.product_of(fine("lognorm", 1), times=pinv.from_weights([1, 3]))
    assert_default_promise(maybe, mixture((1, atom(1)), (3, stats.lognorm(1))))
    for times in (0, plain("poisson", 2)):
        with pytest.raises(ValueError, match="times must not be 0"):
            pinv.max_of(plain("norm"), times=times)


def test_a_random_number_of_loads():
    count = pinv.from_weights([1, 1], [1, 10])
    truth = mixture((1, stats.norm()), (1, largest(stats.norm(), 10)))
    assert_default_promise(pinv.max_of(fine("norm"), times=count), truth)
    assert_default_promise(pinv.min_of(fine("norm"), times=count), mirrored(truth))


def test_a_heavy_tail_keeps_its_infinite_moments():
    total = pinv.sum_of(plain("pareto", 3), plain("norm"))
    assert total.mean() == pytest.approx(1.5, rel=1e-8)
    assert total.moment(3) == np.inf


def test_the_result_is_an_ordinary_table(tmp_path):
    total = pinv.sum_of(pinv.mixture([0, plain("expon")], [1, 1]), times=2)
    total.save(tmp_path / "total.pinv")
    for copy in (pinv.load(tmp_path / "total.pinv"), pickle.loads(pickle.dumps(total))):
        assert copy.report() == total.report()
        assert (copy.sample(100, rng=1) == total.sample(100, rng=1)).all()
    assert total.ppf(0.2499) == 0 < total.ppf(0.2501)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_an_operator_between_laws_names_sum_of(operation):
    with pytest.raises(TypeError, match="sum_of"):
        operation(plain("norm"), plain("poisson", 2))


@pytest.mark.parametrize(
    ("parts", "options", "error", "words"),
    [
        ((), {}, ValueError, "from 1 to 1,000 parts"),
        (([1, 2],), {}, TypeError, r"\*parts"),
        ((stats.norm(),), {}, TypeError, "from_distribution"),
        ((np.nan,), {}, ValueError, "finite"),
        ((1,), {"times": 2.5}, ValueError, "whole number"),
        ((1,), {"times": 1_000_001}, ValueError, "1,000,000"),
        ((1,), {"times": stats.poisson(2)}, TypeError, "Discrete"),
        ((1,), {"time": 2}, TypeError, "Did you mean 'times'"),
    ],
)
def test_bad_arguments_are_named(parts, options, error, words):
    with pytest.raises(error, match=words):
        pinv.sum_of(*parts, **options)


def test_a_count_is_whole_and_not_negative():
    with pytest.raises(ValueError, match="from 0 up, not -1"):
        pinv.sum_of(1, times=pinv.from_weights([1, 1], [-1, 2]))


def test_work_has_a_budget(monkeypatch):
    monkeypatch.setattr(work, "MAX_EVALUATIONS", 10_000)
    with pytest.raises(pinv.AccuracyError, match="more than 10,000 values"):
        pinv.sum_of(plain("norm"), times=2)


def test_a_terminal_shows_progress(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setattr(progress, "PATIENCE", 0)
    pinv.sum_of(plain("norm"), times=2)
    assert "the sum:" in terminal.getvalue()


@pytest.mark.parametrize("combine", [pinv.sum_of, pinv.product_of])
@pytest.mark.parametrize("values", [[0, 0.7], [0.1, 0.2, 0.3], [1.1, 2.2], [-0.3, 0.1, np.pi]])
def test_the_support_ends_on_the_outermost_atoms(combine, values):
    part = pinv.from_weights([1] * len(values), values)
    for times in (3, 7, pinv.from_weights([1, 1, 1], [0, 3, 6])):
        dist = combine(part, times=times)
        low, high = dist.support
        assert dist.pmf(low) > 0 and dist.cdf(np.nextafter(low, -np.inf)) == 0
        assert dist.pmf(high) > 0 and dist.sf(high) == 0


def test_an_end_too_light_to_list_is_a_short_decimal():
    assert pinv.sum_of(pinv.from_weights([1, 1], [0.1, 0.7]), times=3001).support == (300.1, 2100.7)


def test_finer_parts_are_not_advised_against_rounding():
    parts = plain("norm", 1e9), plain("norm", -1e9)
    with pytest.warns(pinv.AccuracyWarning, match="not 1e-10: rounding .* tail_resolution=None"):
        pinv.sum_of(*parts)
    assert pinv.sum_of(*parts, u_resolution=1e-7, tail_resolution=None).u_resolution < 1e-6
