"""Joint laws against closed forms of their Rosenblatt transforms."""

import pickle

import hist
import matplotlib.pyplot
import numpy as np
import pytest
from scipy import special, stats

import pinv

from ..reference import INF

U = np.random.default_rng(1).random((20_000, 2))
LINE, HALF = (-INF, INF), (0, INF)


def disc(x, y):
    return 0.5 + (x * np.sqrt(1 - x * x) + np.arcsin(x)) / np.pi, (1 + y / np.sqrt(1 - x * x)) / 2


LAWS = {
    "a square": (
        lambda x, y: x + y,
        [(0, 1), (0, 1)],
        lambda x, y: ((x * x + x) / 2, (x * y + y * y / 2) / (x + 0.5)),
    ),
    "correlated normals": (
        lambda x, y: np.exp(-((x - 3) ** 2) / 2 - (y - 2 * x) ** 2 / 2),
        [LINE, LINE],
        lambda x, y: (special.ndtr(x - 3), special.ndtr(y - 2 * x)),
    ),
    "no mass on an edge": (lambda x, y: x * y, [(0, 1), (0, 1)], lambda x, y: (x * x, y * y)),
    "a quadrant": (
        lambda x, y: np.exp(-x - (1 + x) * y) * (1 + x),
        [HALF, HALF],
        lambda x, y: (-np.expm1(-x), -np.expm1(-(1 + x) * y)),
    ),
    "a triangle": (
        lambda x, y: 1,
        [(0, 1), lambda x: (0, 1 - x)],
        lambda x, y: (1 - (1 - x) ** 2, y / (1 - x)),
    ),
    "an undeclared disc": (lambda x, y: 1.0 * (x * x + y * y < 1), [(-2, 2), (-2, 2)], disc),
}
DIRECT = {"a triangle", "an undeclared disc"}


@pytest.mark.parametrize("name", LAWS)
def test_ppf_maps_the_unit_square(name):
    pdf, domains, transform = LAWS[name]
    law = pinv.family.joint(pdf, domains, direct=name in DIRECT)
    assert np.abs(np.column_stack(transform(*law.ppf(U).T)) - U).max() < 1e-10
    for u in transform(*law.sample(20_000, rng=1).T):
        assert stats.kstest(u, "uniform").pvalue > 1e-4


def test_the_tails_of_both_variables_and_the_file(tmp_path):
    law, p = pinv.family.joint(*LAWS["correlated normals"][:2]), np.geomspace(1e-20, 0.1, 50)
    law.save(tmp_path / "law")
    for copy in (pinv.load(tmp_path / "law"), pickle.loads(pickle.dumps(law))):
        x, y = copy.ppf(np.c_[p, p]).T
        assert np.c_[special.ndtr(x - 3), special.ndtr(y - 2 * x)] == pytest.approx(
            np.c_[p, p], rel=1e-8, abs=0
        )
    assert (law.area, law.pdf([3, 6])) == pytest.approx((2 * np.pi, 0.5 / np.pi))
    assert law.sample().shape == (2,) and pinv.dask.sample(law, 9, chunks=4).compute().shape == (
        9,
        2,
    )
    assert len(law.plot().axes) == 2
    matplotlib.pyplot.close()


def test_a_histogram_of_two_axes():
    x, y = np.random.default_rng(2).normal(size=(2, 300)) * [[1], [0.5]]
    counts, *edges = found = np.histogram2d(x, x + y, bins=(12, 5), range=[(-6, 6), (-5, 5)])
    filled = hist.Hist.new.Reg(12, -6, 6).Reg(5, -5, 5).Double().fill(x, x + y)
    for law in map(pinv.from_histogram, (found, filled, (counts, edges))):
        drawn = np.histogram2d(*law.sample(300_000, rng=1).T, bins=edges)[0]
        assert isinstance(law, pinv.family.Joint) and not drawn[counts == 0].any()
        assert stats.chisquare(drawn[counts > 0], 1000 * counts[counts > 0]).pvalue > 1e-4
