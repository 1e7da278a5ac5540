"""Random mixtures, within the scan's resolution as docs/accuracy.md states it."""

import warnings

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pinv

from ..reference import assert_promise, box, mixture

FAMILIES = {
    name: getattr(stats, name)
    for name in ("norm", "cauchy", "laplace", "logistic", "expon", "gumbel_r")
} | {
    "box": lambda loc, scale: box(loc, loc + scale),
    "gamma": lambda loc, scale: stats.gamma(2.5, loc, scale),
    "t": lambda loc, scale: stats.t(1.5, loc, scale),
}


@st.composite
def parts(draw):
    loc = draw(st.sampled_from([-1, 1])) * 10 ** draw(st.floats(-2, 4))
    scale = abs(loc) * 10 ** draw(st.floats(-2, 1))
    return 10 ** draw(st.floats(-6, 0)), draw(st.sampled_from(list(FAMILIES))), loc, scale


@settings(max_examples=150)
@given(st.lists(parts(), min_size=1, max_size=4))
def test_no_table_is_wrong_without_a_message(chosen):
    weighted = [(weight, FAMILIES[name](loc, scale)) for weight, name, loc, scale in chosen]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pinv.AccuracyWarning)  # the report then states the reach
        dist = pinv.from_pdf(lambda x: sum(weight * part.pdf(x) for weight, part in weighted))
    with np.errstate(all="ignore"):
        assert_promise(dist, mixture(*weighted))
