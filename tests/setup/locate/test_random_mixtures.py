"""Random mixtures, within the scan's resolution as docs/accuracy.md states it."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pinv

from ...reference import assert_promise, box, mixture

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


# The table in docs/accuracy.md: the range of |x|; then the narrowest bell beside other mass, box
# beside other mass, and bell alone, each as a share of |x|.
RESOLUTION = [
    ((1e-2, 1e4), 1e-3, 1e-2, 2e-6),
    ((1e-12, 1e12), 5e-3, 5e-2, 1e-5),
    ((1e-40, 1e40), 3e-2, 0.3, 6e-5),
]


@pytest.mark.parametrize(("band", "beside", "wide", "alone"), RESOLUTION)
def test_the_scan_finds_what_the_manual_says(band, beside, wide, alone):
    for at in np.exp(np.random.default_rng(1).uniform(*np.log(band), 40)):
        background = stats.cauchy(0, at / 1000).pdf
        for peak in (stats.norm(at, beside * at).pdf, box(at, at * (1 + wide)).pdf):
            dist = pinv.from_pdf(lambda x, f=peak, g=background: f(x) / 1000 + g(x))
            assert dist.area == pytest.approx(1.001, abs=1e-10)
        assert pinv.from_pdf(stats.norm(at, alone * at).pdf).area == pytest.approx(1, abs=1e-9)
