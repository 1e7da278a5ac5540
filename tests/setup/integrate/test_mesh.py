"""The first panels."""

import numpy as np
import pytest
from scipy import special

import pinv

from ...reference import POSITIVE


@pytest.mark.parametrize("power", [-0.2, 0.05, 0.3, 2.3])
def test_a_power_at_an_end_needs_no_more_rounds_than_a_whole_one(power):
    def table(k):
        return pinv.from_pdf(lambda x: x**k * np.exp(-x), **POSITIVE)

    dist = table(power)
    assert dist.report().calls <= table(5).report().calls + 1
    p = np.geomspace(1e-20, 0.5, 200)
    np.testing.assert_allclose(special.gammainc(power + 1, dist.ppf(p)), p, rtol=1e-8)
