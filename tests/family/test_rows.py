"""Rows of densities against the table of each row."""

import pickle

import numpy as np
import pandas as pd
import pytest
from astropy import units
from scipy import stats

import pinv
from pinv.options import INTERPOLATIONS

from ..reference import excess, probabilities

P = probabilities(1e-20, 500)


def ragged(points):
    rng = np.random.default_rng(points)
    x, y = 1 + np.sort(rng.uniform(0, 9, points)), rng.random((4, points)) ** 4
    y[1, : points // 3] = y[2, points // 2 : points // 2 + 3] = y[3, points - 1 :] = 0
    y[:, :2] += [[0], [0], [1], [1]]
    return x, y


@pytest.mark.parametrize("law", INTERPOLATIONS)
@pytest.mark.parametrize("points", [9, 17, 200])
def test_each_row_follows_its_law(law, points):
    x, y = ragged(points)
    family = pinv.family.from_rows(x[::-1], y[:, ::-1], interpolation=law)
    for row in range(4):
        truth = pinv.from_points(
            x, y[row], interpolation=law, u_resolution=1e-13, tail_resolution=1e-11
        )
        for quantile, ours, theirs in (
            (family.ppf, family.cdf, truth.cdf),
            (family.isf, family.sf, truth.sf),
        ):
            found = quantile(P, row)
            assert (excess(P, found, theirs) <= 2e-11 * P).all()
            assert (excess(ours(found, row), found, theirs) <= 2e-11 * P).all()
        assert (family.ppf(0, row), family.ppf(1, row)) == truth.support == family.at(row).support
        assert family.area(row) == pytest.approx(truth.area)
        middle = truth.ppf([0.2, 0.7])
        assert family.pdf(middle, row) == pytest.approx(truth.pdf(middle))


def test_one_draw_for_each_of_many_rows():
    x = np.linspace(0, 1, 51)
    corner = np.random.default_rng(1).choice(x[1:-1], 30_000)[:, None]
    family = pinv.family.from_rows(x, np.minimum(x / corner, (1 - x) / (1 - corner)))
    draws = pickle.loads(pickle.dumps(family)).sample(np.arange(30_000), rng=1)
    assert stats.kstest(stats.triang.cdf(draws, corner[:, 0]), "uniform").pvalue > 1e-4


@pytest.mark.parametrize("law", INTERPOLATIONS)
@pytest.mark.parametrize(
    ("row", "words"),
    [
        ([0, 0, 0], "row 1 is zero"),
        ([1, -1, 1], "row 1, index 1.*negative"),
        ([1, 1, np.nan], "row 1, index 2.*NaN"),
    ],
)
def test_a_bad_row_is_named(law, row, words):
    with pytest.raises(pinv.DensityError, match=words):
        pinv.family.from_rows([1, 2, 3], [[1, 1, 1], row], interpolation=law)


@pytest.mark.parametrize("number", [2, -1, 0.5])
def test_a_row_that_does_not_exist_is_named(number):
    with pytest.raises(ValueError, match=f"the row is {float(number)}"):
        pinv.family.from_rows([0, 1], np.ones((2, 2))).sample(number)


@pytest.mark.parametrize("law", INTERPOLATIONS)
def test_each_row_may_have_its_own_grid_of_any_length_and_direction(law, tmp_path):
    grids, rows = [], []
    for points, way in ((9, 1), (40, -1), (17, 1), (18, -1)):
        x, y = ragged(points)
        grids.append(points * x[::way])
        rows.append(y[2, ::way])
    family = pinv.family.from_rows(grids, rows, interpolation=law)
    family.save(tmp_path / "rows")
    for copy in (family, pinv.load(tmp_path / "rows"), pickle.loads(pickle.dumps(family))):
        for number, (x, y) in enumerate(zip(grids, rows, strict=True)):
            alone = pinv.family.from_rows(x, [y], interpolation=law)
            assert copy.ppf(P, number) == pytest.approx(alone.ppf(P, 0), rel=1e-13)
            assert copy.sf(x, number) == pytest.approx(alone.sf(x, 0), rel=1e-13, abs=0)
            assert copy.var(number) == pytest.approx(alone.var(0), rel=1e-13)


@pytest.mark.parametrize("own_edges", [False, True])
@pytest.mark.parametrize("density", [False, True])
def test_rows_of_bins_are_scipys_histograms(density, own_edges):
    x, y = ragged(40)
    edges = np.r_[0, x] * (1 + own_edges * np.arange(4)[:, None])
    given = edges[:, ::-1] if own_edges else edges[0, ::-1]
    family = pinv.family.from_rows(given, y[:, ::-1], density=density)
    for row in range(4):
        truth = stats.rv_histogram((y[row], edges[row]), density=density)
        assert family.cdf(x, row) == pytest.approx(truth.cdf(x), abs=1e-14)
        assert (family.mean(row), family.var(row)) == pytest.approx(truth.stats(), rel=1e-11)
        assert family.area(row) == pytest.approx(y[row] @ np.diff(edges[row]) ** density)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_no_draw_rounds_into_an_empty_bin(dtype):
    edges = 1.1 + 9.3 * np.finfo(dtype).eps.item() * np.arange(6)
    family = pinv.family.from_rows(edges, [[1, 0, 1, 0, 1]], density=False)
    draws = family.sample(0, size=9999, rng=1, dtype=dtype)
    assert np.histogram(draws.astype(float), edges)[0][::2].sum() == 9999


@pytest.mark.parametrize("x", [[1, 2, 3], [1, 2, 3, 4], [[1, 2, 3], [0, 0, 0], [np.nan] * 3]])
def test_an_empty_row_gives_nan(x, tmp_path):
    y = [[1, 1, 1], [0, 0, 0], [np.nan] * 3]
    pinv.family.from_rows(x, y, empty="nan").save(tmp_path / "rows")
    family = pickle.loads(pickle.dumps(pinv.load(tmp_path / "rows")))
    rows = np.arange(3)
    for found in (
        *(method(0.5, rows) for method in (family.ppf, family.cdf, family.pdf, family.logsf)),
        *(family.mean(rows), family.std(rows), family.moment(2, rows), family.support(rows)[1]),
        family.sample(rows, dtype=np.float32),
        family.sample(rows, low=1.5),
        family.ppf(0, rows, high=2),
    ):
        assert np.isnan(found).tolist() == [False, True, True]
    assert family.area([1, 2]).tolist() == [0, 0]
    with pytest.raises(pinv.DensityError, match=r"the row is 1.*no mass"):
        family.at(1)


def test_tables_of_quantiles_share_their_counts():
    family = pinv.family.from_rows([[0, 1, 5], [2, 6, 7]], [0.25, 0.75], density=False)
    assert family.ppf([[0.25], [0.625]], [0, 1]) == pytest.approx(np.array([[1, 6], [3, 6.5]]))


def test_short_histograms_and_edges_in_float32():
    edges = [np.linspace(0.1, 0.9, count, dtype=np.float32) for count in (4, 8)]
    family = pinv.family.from_rows(edges, [np.ones(3), np.ones(7)])
    assert family.pdf(edges[0][-1], [0, 1]) == pytest.approx(1.25)


def test_a_grid_may_be_the_titles_of_columns():
    assert pinv.family.from_rows(np.array(["0", "2.5"], object), [[1, 1]]).mean(0) == 1.25


def test_a_faint_row_keeps_its_digits():
    family = pinv.family.from_rows([0, 0.3, 0.6], [[0, 1, 2], [0, 1e-320, 2e-320]])
    assert family.ppf(P, 1) == pytest.approx(0.6 * np.sqrt(P), rel=1e-14, abs=0)
    assert family.log_area(1) == pytest.approx(np.log(1e-320) + np.log(0.6), rel=1e-14)


@pytest.mark.parametrize(
    ("law", "x", "density", "truth"),
    [
        (
            "linear",
            np.linspace(0, 1, 20),
            lambda x: np.minimum(x / 7, (1 - x) / 12),
            stats.triang(7 / 19),
        ),
        ("pchip", np.linspace(0, 1, 12), lambda x: x, stats.powerlaw(2)),
        ("log-linear", [0, 1, 300], lambda x: np.exp(-np.array(x)), stats.expon()),
        ("log-log", [1, 2, 1e9], lambda x: np.array(x) ** -2.5, stats.truncpareto(1.5, 1e9)),
    ],
)
def test_moments_are_exact(law, x, density, truth):
    family = pinv.family.from_rows(x, [density(x)], interpolation=law)
    mean, var, skewness, excess = truth.stats("mvsk")
    found = family.mean(0), family.var(0), family.skewness(0), family.kurtosis(0)
    assert found == pytest.approx((mean, var, skewness, excess + 3), rel=1e-12)


def test_a_narrow_row_far_from_zero_keeps_its_variance():
    family = pinv.family.from_rows(2.0**30 + np.array([-1e6, -1, 0, 1, 1e6]), [[0, 0, 1, 0, 0]])
    assert (family.var(0), family.kurtosis(0)) == pytest.approx((1 / 6, 2.4), rel=1e-14)


@pytest.mark.parametrize(
    ("x", "y", "options", "words"),
    [
        ([0, 1, 1, 1, 2], np.ones((1, 5)), {}, "x = 1.0 occurs more than twice"),
        ([[0, 1, 2, 3], [0, 1, 1, 1]], np.ones((2, 4)), {}, "row 1.*more than twice"),
        ([[0, 1, 2], [0, 2, 1]], np.ones((2, 3)), {}, "row 1.*turns back"),
        ([[0, 1, 2], [0, 1, 3]], np.ones((2, 2)), {}, "uneven.*density=False"),
        ([0, 1, 1], [[1, 0], [1, 1]], {"density": False}, "row 1, bin 1 has no width"),
        ([0, 1, 2], [[1, 1]], {"interpolation": "pchip"}, "bins, which are flat"),
        ([0, 1], [[1, 1]], {"density": True}, "one more x than y"),
        ([0, 1], [[1, 1], [1, np.nan]], {"empty": "nan"}, "row 1, index 1.*NaN"),
        ([0, 1], [[1, 1], [np.nan] * 2], {}, 'row 1 is NaN throughout. Pass empty="nan"'),
        ([0, 1], [[1, 1]], {"empty": "skip"}, "empty must be"),
        ([[0, 1], [0, 1, 2]], [[1, 1], [1, 1]], {}, "row 1 has 3 x and 2 y"),
        (np.ones((3, 2)).cumsum(axis=1), np.ones((2, 2)), {}, "one grid, or 2"),
        ([[0, 1], [0, np.nan]], np.ones((2, 2)), {}, "row 1, index 1 is nan.*without the padding"),
        ([[0, 1, 2], [0, 1, 0]], np.ones((2, 3)), {}, "row 1, index 2.*without the padding"),
        ([0, 1, np.inf], [[1, 2]], {}, "the grid, index 2 is inf, and must be finite$"),
        ([[0, 0, 2], [1, 2, 3]], [1, 1], {"density": False}, "no atom.*from_cdf_points"),
        ([8, 4, 0], [[-2, 1]], {}, r"row 0, index 0 \(x = 8.0, y = -2.0\)"),
        ([0, 1], [[-9, -3]], {}, "logarithms"),
        ([0, 1], [[-np.inf, -3]], {}, "index 0 is -inf.*logarithms"),
    ],
)
def test_a_fault_is_named(x, y, options, words):
    with pytest.raises(ValueError, match=words):
        pinv.family.from_rows(x, y, **options)


@pytest.mark.parametrize("law", INTERPOLATIONS)
@pytest.mark.parametrize("run", [2, 17])
def test_each_side_of_a_gap_has_its_own_median_and_density(law, run):
    x = np.r_[1 + np.arange(run), run, 99, 99 + np.arange(run), 98 + run, 200]
    y = np.r_[np.ones(run), 0, 0, np.ones(run), 0, 0]
    family = pinv.family.from_rows(x, [y], interpolation=law)
    edges = [1, run, 99, 98 + run]
    for found, row in ((family, (0,)), (family.at(0), ())):
        assert (found.median(*row), found.isf(0.5, *row)) == pytest.approx((run, 99))
        assert found.pdf(edges, *row) == pytest.approx(0.5 / (run - 1), rel=1e-5)
    near = 0.5 + np.arange(-99, 99) * 2.0**-54
    assert (np.diff(family.ppf(near, 0).round(9)) >= 0).all()


@pytest.mark.parametrize("form", [list, np.array, pd.Series, lambda m: pd.Series(m, dtype=object)])
def test_a_mask_is_not_read_as_rows_0_and_1(form):
    three, two = (pinv.family.from_rows(np.arange(n + 1), np.eye(n)) for n in (3, 2))
    for ask in (three.mean, three.sample, lambda rows: three.ppf(0.5, rows)):
        with pytest.raises(TypeError, match="flatnonzero"):
            ask(form([False, False, True]))
    with pytest.raises(TypeError, match="flatnonzero"):
        two.mean(form([False, True]))
    assert two.mean(form([False, True, True])).tolist() == [0.5, 1.5, 1.5]
    with pytest.raises(TypeError, match=r"np.arange\(3\)"):
        three.mean()


def test_central_moments_do_not_feel_the_rounding_of_the_mean():
    family = pinv.family.from_rows(1.7e12 + np.array([0, 1, 3]), [[0, 1, 0]])
    var, skewness, excess = stats.triang(1 / 3, scale=3).stats("vsk")
    found = family.var(0), family.skewness(0), family.kurtosis(0)
    assert found == pytest.approx((var, skewness, excess + 3), rel=1e-13)
    assert family.moment(1, 0, kind="central") == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize("end", [[100], [50, 100]])
def test_rows_are_brought_to_one_unit(end):
    x = [[0, 1] * units.m, [0, *end] * units.cm]
    y = [np.ones(len(row)) for row in x]
    with (
        pytest.warns(UserWarning, match="cannot honour the unit m,"),
        pytest.warns(UserWarning, match="converted to that of the first, m"),
    ):
        assert pinv.family.from_rows(x, y).mean([0, 1]) == pytest.approx(0.5)
    for other, words in ((x[1].value * units.s, "is in s"), (x[1].value, "has no unit")):
        with pytest.raises(pinv.DensityError, match=f"is in m, and another {words}"):
            pinv.family.from_rows([x[0], other], y)


def test_the_masks_in_a_list_of_rows_count():
    with pytest.raises(pinv.DensityError, match=r"row 1, index 1.*NaN"):
        pinv.family.from_rows([0, 1], [np.ones(2), np.ma.masked_equal([1, 99], 99)])


@pytest.mark.parametrize(
    ("x", "y"),
    [
        ([[0, 1, 2], [np.nan] * 3], [0.5, 0.5]),
        ([[0, 1, 2], []], [0.5, 0.5]),
        ([[0, 1, 2], []], [[1, 1, 1], []]),
        ([[0, 1, 2], [5]], [[1, 1], []]),
        ([[0, 1, 2], None], [[1, 1, 1], None]),
        ([0, 1, 2], [[1, 1, 1], []]),
        (pd.Series([[0, 1, 2], np.nan]), [0.5, 0.5]),
        (pd.DataFrame([[0, 1, 2], [None] * 3], dtype="Float64"), [0.5, 0.5]),
    ],
)
def test_a_missing_row_is_empty(x, y):
    family = pinv.family.from_rows(x, y, empty="nan")
    for found in (family.median([0, 1]), family.moment(0, [0, 1])):
        np.testing.assert_array_equal(found, [1, np.nan])
    with pytest.raises(pinv.DensityError, match=r'row 1.*empty="nan"'):
        pinv.family.from_rows(x, y)
