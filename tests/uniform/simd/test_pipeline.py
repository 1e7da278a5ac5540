"""Our shorter way through numba's compiler and the user's own way leave each other whole."""

import os
import subprocess
import sys

import pytest

_STEPS = """
import sys, numba, numpy as np, robust_uniform

def ours():
    was_loaded = "scipy.linalg" in sys.modules
    assert 0.4 < robust_uniform.random(1000, rng=1).mean() < 0.6
    assert ("scipy.linalg" in sys.modules) == was_loaded

def more_of_ours():
    assert 0.9 < robust_uniform.exponential(size=1000, rng=1).mean() < 1.1

@numba.njit
def _own(a):
    names = {"last": a[-1]}
    return names["la" + "st"] + np.dot(a, a) + len([1, 2] + [3])

def theirs():
    assert _own(np.array([1.0, 2.0])) == 10
"""


@pytest.mark.parametrize("order", ["ours(), theirs(), more_of_ours()", "theirs(), ours()"])
def test_either_may_compile_first(order, tmp_path):
    fresh = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", _STEPS + order], env=fresh, check=True)
