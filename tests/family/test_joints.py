"""Joint laws against closed forms of their Rosenblatt transforms."""

import pickle

import hist
import matplotlib.pyplot
import numpy as np
import pytest
from scipy import special, stats

import pinv

from ..reference import INF, bell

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


def test_limits_that_cross_hold_no_mass():
    law = pinv.family.joint(lambda x, y: 1, [(1, 3), lambda x: (1, 3.5 - x)], direct=True)
    x, y = law.ppf(U[:500]).T
    assert np.abs(np.c_[1 - ((2.5 - x) / 1.5) ** 2, (y - 1) / (2.5 - x)] - U[:500]).max() < 1e-10


def test_a_narrow_source_on_a_flat_sky_is_found():
    def sky(x, y):
        return 1e-4 + bell(x, 36.7, 0.08) * bell(y, 61.2, 0.08)

    law = pinv.family.joint(sky, [(0, 100), (0, 100)], direct=True)
    source = 2 * np.pi * 0.08**2
    assert law.area == pytest.approx(1 + source, rel=1e-10)
    x = np.linspace(36.4, 37, 2000)
    height = bell(x, 36.7, 0.08) * 0.08 * np.sqrt(2 * np.pi)
    assert law.conditional.sf(61.2, x) == pytest.approx(
        (38.8e-4 + height / 2) / (1e-2 + height), abs=1e-10
    )


def test_separate_blobs_from_a_function_that_stacks_its_arguments():
    def blobs(x, y):
        points = np.stack([x, y])
        return sum(np.exp(-((points - center) ** 2).sum(axis=0) / 2) for center in (5, 95))

    law = pinv.family.joint(blobs, [(-5, 105), (-5, 105)], direct=True, u_resolution=1e-6)
    found = law.ppf([[0.25, 0.5], [0.75, special.ndtr(1)]])
    assert found == pytest.approx(np.array([[5, 5], [95, 96]]), abs=1e-4)


def test_a_message_offers_only_the_options_of_joint():
    with pytest.raises(pinv.DensityError, match=r"at x = .*negative.*log=True") as caught:
        pinv.family.joint(lambda x, y: x - y, [(0, 1), (0, 1)])
    assert "negative=" not in str(caught.value) and "from_logpdf" not in str(caught.value)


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


def test_a_condition_does_not_wait_long_for_a_table(monkeypatch):
    monkeypatch.setattr("pinv.family.choice.BUDGET", 0)
    with pytest.warns(pinv.PerformanceWarning, match="Give their limits in domains"):
        law = pinv.family.joint(lambda x, y: 1.0 * (y < x), [(1, 2), (0, 2)])
    assert law.conditional.median(1.5) == pytest.approx(0.75)
