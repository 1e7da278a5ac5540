"""Our shorter way through numba's compiler leaves the user's own way whole."""

import os
import subprocess
import sys

_SCRIPT = """
import sys, numba, numpy as np, robust_uniform
robust_uniform.random(10, rng=1)
assert "scipy.linalg" not in sys.modules

@numba.njit
def own(a):
    names = {"last": a[-1]}
    return names["la" + "st"] + np.dot(a, a) + len([1, 2] + [3])

print(own(np.array([1.0, 2.0])))
"""


def test_a_user_can_compile_anything_after_a_kernel(tmp_path):
    fresh = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert (
        subprocess.check_output([sys.executable, "-c", _SCRIPT], env=fresh, text=True) == "10.0\n"
    )
