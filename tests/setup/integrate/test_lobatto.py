"""The rule's nodes come from a fixed number of Newton steps."""

import numpy as np
import pytest

from pinv.setup.integrate.lobatto import DEGREE, NODES, WEIGHTS


def test_the_rule_is_exact_up_to_its_degree():
    powers = np.arange(2 * DEGREE)
    assert NODES ** powers[:, None] @ WEIGHTS == pytest.approx(1 / (powers + 1), rel=1e-14)
