"""Rows of densities against the table of each row."""

import pickle

import numpy as np
import pytest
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
