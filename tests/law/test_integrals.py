"""A family's moments are right, infinite or in stated doubt."""

import numpy as np
import pytest
from scipy import stats

import pinv

from ..reference import INF


@pytest.fixture(scope="module")
def student():
    return pinv.family.from_pdf(lambda x, n: (1 + x * x / n) ** (-(n + 1) / 2), [(0.8, 12)])


def test_a_moment_that_does_not_exist_is_infinite_or_nan(student):
    assert student.var([1.5, 2, 3, 12]) == pytest.approx([INF, INF, 3, 1.2], rel=1e-8)
    assert student.kurtosis([3, 4, 8]) == pytest.approx([INF, INF, 4.5], rel=1e-8)
    assert np.isnan(student.mean([0.9, 1])).all()


def test_a_tail_that_matters_is_counted_and_named(student):
    with pytest.warns(pinv.AccuracyWarning, match=r"at 2\.05, this moment depends on the tail"):
        assert student.var([5, 2.05]) == pytest.approx([5 / 3, 41], rel=1e-8)


def test_a_power_law_that_has_not_set_in_at_the_floor_warns(student):
    with pytest.warns(pinv.AccuracyWarning, match="or not exist"):
        student.moment(12, 12)


def test_the_tail_is_judged_apart_from_the_center():
    pareto = pinv.family.from_pdf(lambda x, a: (x - 1e3) ** (-a - 1), [(3, 5)], domain=(1001, INF))
    assert pareto.moment(4, 4) == INF
    assert pareto.var(5) == pytest.approx(stats.pareto(5).var(), rel=1e-8)


@pytest.mark.parametrize(("cut_off", "end"), [(1e25, INF), (INF, 1e25)])
def test_a_power_law_that_ends_below_the_floor_warns(cut_off, end):
    family = pinv.family.from_pdf(
        lambda x, a: x**-a * np.exp(-x / cut_off), [(1.9, 2.1)], domain=(1, end)
    )
    for power in (1.9, 2, 2.1):
        with pytest.warns(pinv.AccuracyWarning, match="tail below p"):
            family.mean(power)
