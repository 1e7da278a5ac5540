"""Rejected candidates leave no trace among the draws."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pinv.rqs.slow import fill_holes


@given(st.lists(st.booleans(), min_size=1, max_size=40), st.integers(1, 40))
def test_the_first_accepted_candidates_are_kept(accepted, count):
    accepted, count = np.array(accepted), min(count, len(accepted))
    values = np.arange(float(len(accepted)))
    expected = values[accepted][:count]
    kept = fill_holes(values, count, np.flatnonzero(~accepted))
    assert sorted(values[:kept]) == expected.tolist()
