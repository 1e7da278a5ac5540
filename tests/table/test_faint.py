"""Mass below the floor that changes the moments is never left out in silence."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import pinv


def normal(**options):
    return pinv.from_distribution(stats.norm(), **options)


@pytest.mark.parametrize(
    "build",
    [
        lambda: pinv.mixture([normal(), 1e12 * normal()], [1, 1e-22]),
        lambda: pinv.mixture([normal(), -1e12], [1, 1e-22]),
        lambda: pinv.mixture([normal(), pinv.from_weights([1, 1e-30], [0, 1e30])], [1, 1]),
        lambda: pinv.from_cdf(ndtr, sf=lambda x: ndtr(-x) + 1e-22 * ndtr(100 - x / 1e10)),
        lambda: pinv.from_pmf(lambda k: 0.5**k + 1e-40 * (k == 1e13)),
    ],
)
def test_setup_warns(build):
    with pytest.warns(pinv.AccuracyWarning, match="below the floor.*moments depend on it"):
        build()


def test_a_faint_part_that_changes_nothing_brings_no_warning():
    assert pinv.mixture([normal(), 20], [1, 1e-22]).var() == pytest.approx(1)


def test_nor_does_a_power_law_that_goes_on():
    zipf = pinv.from_pmf(lambda k: k**-6.5, domain=(1, np.inf))
    mean = stats.zipf(6.5).mean() / 2
    assert pinv.mixture([normal(), zipf], [1, 1]).mean() == pytest.approx(mean)
