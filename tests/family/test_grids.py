"""Grids and histograms against Rosenblatt's transform, worked out in exact fractions."""

import json
import pickle
from fractions import Fraction

import dask.array
import hist
import matplotlib.pyplot
import numpy as np
import pytest
from scipy import interpolate, stats

import pinv
from pinv.family import from_grid

exact = np.vectorize(Fraction, otypes=[object])


def masses_along(values, x):
    is_flat = values.shape[-1] < len(x)
    return np.diff(x) * (values if is_flat else (values[..., 1:] + values[..., :-1]) / 2)


def tails_of(axes, values, points):
    """For each point and variable: the probabilities below and above it, given the earlier ones."""
    axes, values = list(map(exact, axes)), exact(values)
    found = []
    for point in exact(points):
        given = values
        for number, (knots, x) in enumerate(zip(axes, point, strict=True)):
            line = given
            for later in axes[:number:-1]:
                line = masses_along(line, later).sum(axis=-1)
            k = min(np.searchsorted(knots, x, "right"), len(knots) - 1) - 1
            t = (x - knots[k]) / (knots[k + 1] - knots[k])
            other = k if len(line) < len(knots) else k + 1
            masses = masses_along(line, knots)
            part = (x - knots[k]) * (line[k] + (line[other] - line[k]) * t / 2)
            below = (masses[:k].sum() + part) / masses.sum()
            found.append((below, 1 - below))
            given = given[k] * (1 - t) + given[other] * t
    return np.array(found, float).T.reshape(2, *points.shape)


def ragged(shape, is_flat):
    rng = np.random.default_rng(shape)
    axes = [np.r_[0, rng.uniform(0.1, 1, n - 1 + is_flat).cumsum()] for n in shape]
    values = rng.random(shape) ** 4 * (rng.random(shape) < 0.6)
    values.flat[1] = 1
    return axes, values


def law_of(axes, values):
    if len(values) == len(axes[0]):
        return from_grid(axes, values)
    return pinv.from_histogram(values, axes, density=True)


@pytest.fixture(scope="module", params=["nodes", "bins", "bins of two axes"])
def sparse(request):
    shape = (11, 20) if "two" in request.param else (11, 4, 20)
    axes, values = ragged(shape, request.param != "nodes")
    values[:2] = values[5:7] = values[:, -2:] = 0
    return law_of(axes, values), axes, values


@pytest.mark.parametrize("is_flat", [False, True])
@pytest.mark.parametrize("shape", [(8, 9), (70, 2), (3, 66), (10, 3, 4), (2, 3, 2, 2, 2, 3)])
def test_ppf_is_exact_in_each_variable_given_the_earlier_ones(shape, is_flat):
    axes, values = ragged(shape, is_flat)
    u = np.random.default_rng(1).random((20, len(shape)))
    assert tails_of(axes, values, law_of(axes, values).ppf(u))[0] == pytest.approx(u, abs=2e-13)


@pytest.mark.parametrize("is_flat", [False, True])
def test_both_tails_keep_their_digits(is_flat):
    x = np.linspace(-14, 14, 19)
    values = np.exp(-(x[:, None] ** 2 + (x - x[:, None] / 9) ** 2) / 2)
    axes = [np.linspace(-14, 14, 19 + is_flat)] * 2
    levels = 1e-30, 1e-17, 0.4, 1 - 2.0**-40, 1 - 2.0**-53
    u = np.stack(np.meshgrid(levels, levels), axis=-1).reshape(-1, 2)
    points = law_of(axes, values).ppf(u)
    # A float of x may hold more than 1e-13 of such a tail, so each gets a few floats of slack.
    for axis in range(2):
        step = 4 * np.spacing(np.abs(points)) * (np.arange(2) == axis)
        first, last = (tails_of(axes, values, points + each)[..., axis] for each in (-step, step))
        p = u[:, axis]
        assert p.clip(first[0], last[0]) == pytest.approx(p, rel=1e-13, abs=0)
        assert (1 - p).clip(last[1], first[1]) == pytest.approx(1 - p, rel=1e-13, abs=0)


def test_the_density_is_the_interpolation():
    axes, values = ragged((5, 12, 3), False)
    law = from_grid(axes, values)
    area = np.trapezoid(np.trapezoid(np.trapezoid(values, axes[2]), axes[1]), axes[0])
    points = np.random.default_rng(1).uniform(-0.1, 1.1, (4, 99, 3)) * [x[-1] for x in axes]
    truth = interpolate.RegularGridInterpolator(axes, values, bounds_error=False, fill_value=0)
    assert law.pdf(points) == pytest.approx(truth(points) / area, rel=1e-13)
    assert np.exp(law.logpdf(points)) == pytest.approx(truth(points) / area, rel=1e-13)
    assert (law.area, law.log_area) == pytest.approx((area, np.log(area)), rel=1e-14)
    assert np.isnan(law.pdf([1, np.nan, 0.1])) and law.pdf([np.inf, 1, 0.1]) == 0


def test_counts_in_uneven_bins_that_fall():
    counts = np.arange(1, 9, dtype=np.uint8).reshape(2, 2, 2)
    law = pinv.from_histogram(counts, [[0, 1, 3], [5, 1, 0], [0, 1, 2]], density=False)
    assert law.area == pytest.approx(36) and law.pdf([2, 2, 0.5]) == pytest.approx(5 / 36 / 8)
    assert law.ppf([10 / 36 / 2, 0.7 / 2, 3 / 7]) == pytest.approx([0.5, 0.5, 1])
    with pytest.raises(pinv.DensityError, match="density=False"):
        pinv.from_histogram(counts, [[0, 1, 3]] * 3)


@pytest.mark.parametrize("options", [{}, {"indexing": "ij"}, {"sparse": True}])
def test_the_arrays_of_meshgrid_tell_the_order_of_the_values(options):
    x, y, z = mesh = np.meshgrid([0, 1], [1, 0], [0, 1], **options)
    law = from_grid(mesh, x + 0 * y + 0 * z)
    assert law.ppf([0.25] * 3) == pytest.approx([0.5, 0.25, 0.25])
    with pytest.raises(pinv.DensityError, match="axis 0 must vary along one index"):
        from_grid([x + y, y, z], x + y + z)


def test_a_node_that_occurs_twice_is_a_jump():
    law = from_grid([[0, 1], [0, 1, 1, 2]], [[1, 1, 3, 3]] * 2)
    assert law.ppf([[0.5, 0.125], [0.5, 0.625]])[:, 1] == pytest.approx([0.5, 1.5])
    assert law.pdf([[0.5, 0.9], [0.5, 1.1]]) == pytest.approx([0.25, 0.75])


def test_the_cubes_faces_and_ties_map_to_where_the_mass_is(sparse):
    law, axes, values = sparse
    levels = np.r_[0, 1e-300, 0.5, 1, law.marginal.cdf(axes[0])]
    u = np.stack(np.meshgrid(*[levels] * len(axes)), axis=-1)
    points = law.ppf(u)
    assert np.isfinite(points).all()
    if len(values) < len(axes[0]):
        assert not np.histogramdd(points.reshape(-1, len(axes)), axes)[0][values == 0].any()


@pytest.mark.parametrize("is_flat", [False, True])
def test_the_cubes_corners_are_finite_where_the_values_underflow(is_flat):
    x = np.linspace(-40, 40, 81)
    values = np.exp(-(x[:, None, None] ** 2 + x[:, None] ** 2 + (x - x[:, None] / 2) ** 2) / 2)
    law = law_of([np.linspace(-40, 40, 81 + is_flat)] * 3, values)
    points = law.ppf(np.stack(np.meshgrid(*[[0, 1e-300, 1e-200, 0.5, 1]] * 3), axis=-1))
    assert (np.abs(points) <= 40).all() and points[0, 0, 0, 0] < -30


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_no_draw_rounds_into_an_empty_cell(dtype):
    board = np.indices((6, 6, 6)).sum(axis=0) % 2
    edges = [(1.1 + 9.3 * np.finfo(dtype).eps.item() * np.arange(7))] * 3
    draws = pinv.from_histogram(board, edges, density=False).sample(9999, rng=1, dtype=dtype)
    drawn = np.histogramdd(draws.astype(float), edges)[0]
    assert draws.dtype == dtype and drawn[board == 1].sum() == 9999


def test_float32_is_refused_where_it_cannot_tell_the_cells_apart():
    law = pinv.from_histogram(np.eye(3), [1e9 + np.arange(4), np.arange(4)])
    with pytest.raises(ValueError, match=r"float32 has no value in the cell .* axis 0"):
        law.sample(dtype=np.float32)


def test_a_bad_probability_spoils_its_variable_and_the_later_ones(sparse):
    law, axes, _ = sparse
    count = len(axes)
    for bad in (np.nan, 1.5, -0.1):
        points = law.ppf(np.where(np.eye(count), bad, 0.7))
        assert (np.isnan(points) == np.triu(np.ones((count, count), bool))).all()


@pytest.mark.parametrize("scale", [1e-318, 1e307])
def test_the_scale_of_the_values_does_not_matter(scale):
    law = from_grid([[0, 1e30], [0, 1e-9]], np.array([[0, 1], [1, 2]]) * scale)
    assert law.ppf([0.375, 0.375]) == pytest.approx([0.5e30, 0.5e-9], rel=1e-14, abs=0)
    assert law.log_area == pytest.approx(np.log(scale) + np.log(1e21), rel=1e-14)


def test_draws_follow_the_law_on_any_number_of_threads(sparse):
    law, axes, values = sparse
    draws = law.sample((2, 50_000), rng=1)
    assert (law.sample((2, 50_000), rng=1, workers=2) == draws).all()
    masses = values
    for x in axes[::-1]:
        masses = np.moveaxis(masses_along(masses, x), -1, 0)
    expected = masses / masses.sum() * 100_000
    drawn = np.histogramdd(draws.reshape(-1, len(axes)), axes)[0]
    many = expected > 5
    pooled = [np.r_[each[many], each[~many].sum()] for each in (drawn, expected)]
    assert not drawn[masses == 0].any() and stats.chisquare(*pooled).pvalue > 1e-4


def test_antithetic_and_quasi_random_draws():
    law = from_grid([[-1, 0, 1]] * 3, np.pad([[[1]]], 1))
    draws = law.sample(1000, rng=1, antithetic=True)
    assert (draws[::2] == -draws[1::2]).all()
    assert law.qrvs(1024, stats.qmc.Sobol(3, rng=1)).var(axis=0) == pytest.approx(1 / 6, rel=3e-3)
    single = from_grid([[0, 1]], [0, 1])
    assert single.qrvs(5).shape == (5, 1) and single.ppf([0.25]) == [0.5]


def test_marginal_and_conditional_are_the_first_two_steps(sparse):
    law, axes, values = sparse
    u = np.random.default_rng(1).random((99, len(axes)))
    x, y = law.ppf(u).T[:2]
    holds = values.reshape(len(values), -1).any(axis=1)
    is_flat = len(values) < len(axes[0])
    given = axes[0][:-1][holds].searchsorted(x) - 1 if is_flat else x
    assert law.marginal.cdf(x) == pytest.approx(u[:, 0], abs=1e-10)
    assert law.conditional.cdf(y, given) == pytest.approx(u[:, 1], abs=1e-12)
    assert law.conditional.area(given) / law.area == pytest.approx(law.marginal.pdf(x), rel=1e-5)
    assert [len(report.ranges) for report in law.report()] == list(range(len(axes)))


def test_files_pickles_and_dask_give_the_same_law(sparse, tmp_path):
    law, axes, _ = sparse
    law.save(tmp_path / "law")
    with np.load(tmp_path / "law") as file:
        assert json.loads(file["header"].item())["version"] == len(axes)
    for copy in (pinv.load(tmp_path / "law"), pickle.loads(pickle.dumps(law))):
        assert (copy.sample(99, rng=1) == law.sample(99, rng=1)).all()
        assert repr(copy.report()) == repr(law.report())
    u = np.random.default_rng(1).random((50, len(axes)))
    assert (law.ppf(dask.array.from_array(u, (20, 1))).compute() == law.ppf(u)).all()
    assert (law.pdf(pinv.dask.sample(law, 50, chunks=20, rng=1)).compute() > 0).all()


def test_a_file_whose_arrays_contradict_each_other_is_refused(sparse, tmp_path):
    sparse[0].save(tmp_path / "law")
    with np.load(tmp_path / "law") as file:
        arrays = dict(file)
    for name in {"values", "axis_1", "second_y", "edges"} & set(arrays):
        spoiled = arrays[name].copy()
        spoiled[len(spoiled) // 3] *= 1.01
        np.savez(tmp_path / "bad.npz", **arrays | {name: spoiled})
        with pytest.raises(pinv.TableFormatError, match="contradict"):
            pinv.load(tmp_path / "bad.npz")


def test_every_form_of_a_histogram_of_three_axes():
    points = np.random.default_rng(1).random((99, 3))
    counts, edges = found = np.histogramdd(points, 3, [(0, 1)] * 3)
    filled = hist.Hist.new.Reg(3, 0, 1).Reg(3, 0, 1).Reg(3, 0, 1).Double().fill(*points.T)
    binned = stats.binned_statistic_dd(points, None, "count", bins=edges)
    first, *others = [pinv.from_histogram(counts, np.array(edges))] + [
        pinv.from_histogram(form) for form in (found, filled, binned, (counts, *edges))
    ]
    for law in (first, *others):
        assert law.pdf([0.5, 0.1, 0.9]) == pytest.approx(counts[1, 0, 2] * 27 / 99)
    assert pinv.from_histogram(np.histogramdd(points[:, :1])).event_shape == ()
    assert len(first.plot().axes) == 6
    matplotlib.pyplot.close()


def test_negative_values_may_count_as_zero():
    law = pinv.from_histogram([[[3, -1]]], [[0, 1], [0, 1], [0, 1, 2]], negative="zero")
    assert law.ppf([0.5] * 3) == pytest.approx(0.5)
    assert law.report()[0].zeroed == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("axes", "values", "words"),
    [
        ([[0, 1], [0, 1, 2]], np.ones((3, 2)), 'indexing="ij"'),
        ([[0, 1], [0, 1, 2]], np.ones((1, 2)), "from_histogram"),
        ([[0, 1], [2, 1, 0]], [[1, 1, -2], [1, 1, 1]], r"node \(0, 2\) holds -2.*negative="),
        ([[0, 1], [0, 1]], np.ma.masked_equal([[1, 2], [3, 4]], 3), r"node \(1, 0\).*masked"),
        ([[0, 1], [0, 1]], np.zeros((2, 2)), "zero at every node"),
        ([[0, 1], [0, 2, 1]], np.ones((2, 3)), "axis 1, node 2.*turns back"),
        ([[0, 1, 1, 1, 2]], np.ones(5), "axis 0: x = 1.0 occurs more than twice"),
        ([[0, np.inf]], np.ones(2), "axis 0, node 1 is inf"),
        ([[0, 1], [0]], np.ones((2, 1)), "axis 1 needs at least 2"),
        ([[0, 1]] * 11, np.ones((2,) * 11), "11 axes.*to 10"),
        ([np.arange(1025)] * 3, np.broadcast_to(1.0, (1025,) * 3), "the limit is"),
    ],
)
def test_a_fault_is_named(axes, values, words):
    with pytest.raises(pinv.DensityError, match=words):
        from_grid(axes, values)


def test_a_likely_mistake_is_named():
    with pytest.raises(TypeError, match="axes first"):
        from_grid(np.ones((2, 3)), ([0, 1], [0, 1, 2]))
    with pytest.raises(pinv.DensityError, match="order of the arguments"):
        pinv.from_histogram([[0, 1, 2], [0, 1, 2, 3]], np.ones((2, 3)))
    with pytest.raises(pinv.DensityError, match="logarithms"):
        from_grid([[0, 1]], [-np.inf, -2])
    with pytest.raises(pinv.DensityError, match=r"axis 1 \(jets\) is discrete.*values\(\)"):
        pinv.from_histogram(hist.Hist.new.Reg(2, 0, 1).Int(0, 3, name="jets").Double())
    with pytest.raises(ValueError, match="not x but counts"):
        pinv.from_histogram(np.ones((2, 2)), [[0, 1, 2]] * 2).conditional.mean(0.5)
