"""`Distribution.truncate`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pinv

from ..reference import INF, assert_promise, bell


@pytest.mark.parametrize("order", [3, 5, 8])
@pytest.mark.parametrize(
    "ends",
    [(-1, 2), (0, INF), (-INF, 0), (6, INF), (-INF, -7), (5, 5.5), (0.1, 0.101), (-30, 1), (-9, 9)],
    ids=str,
)
def test_the_result_meets_the_resolution_it_states(ends, order):
    dist = pinv.from_pdf(bell, order=order).truncate(*ends)
    assert dist.support == ends
    assert dist.u_resolution <= 1e-6
    assert_promise(dist, stats.truncnorm(*ends))


@given(low=st.floats(-7, 7), width=st.floats(0.02, 10))
def test_any_range_keeps_its_promise(normal, low, width):
    assert_promise(normal.truncate(low, low + width), stats.truncnorm(low, low + width))


def test_a_far_tail_is_measured_from_its_own_end(normal):
    dist = normal.truncate(6, INF)
    assert dist.median() == pytest.approx(stats.truncnorm(6, INF).median(), abs=1e-8)
    assert dist.area == pytest.approx(np.sqrt(2 * np.pi) * stats.norm.sf(6), rel=1e-8)


def test_truncating_twice(normal):
    assert_promise(normal.truncate(-1).truncate(high=2), stats.truncnorm(-1, 2))


def test_a_cut_in_a_gap_moves_to_its_edge(boxes):
    assert boxes.truncate(1).support == pytest.approx((2.1, 3))
    assert boxes.truncate(0.35, 2.45).ppf([0.25, 0.75]) == pytest.approx([0.525, 2.275])


@pytest.mark.parametrize("ends", [(2, 2), (2, 1), (np.nan, 1), (1, 2), (4, 5)])
def test_an_empty_range_is_named(boxes, ends):
    with pytest.raises(ValueError, match="low"):
        boxes.truncate(*ends)


@pytest.mark.parametrize("ends", [(12, INF), (0.1, 0.1000001)])
def test_too_little_mass_says_to_rebuild(normal, ends):
    with pytest.raises(pinv.AccuracyError, match="Rebuild it with domain="):
        normal.truncate(*ends)
