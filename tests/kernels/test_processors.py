"""The kernels on a processor with no vector extensions, and compiled for another architecture."""

import os
import pickle
import subprocess
import sys

import numpy as np
from scipy import stats

import pinv

from ..reference import bell
from . import elsewhere

LAWS = {
    "normal": lambda: pinv.from_pdf(bell),
    "order 11": lambda: pinv.from_pdf(bell, order=11),
    "list": lambda: pinv.from_distribution(stats.poisson(30)),
    "lattice": lambda: pinv.from_pmf(lambda k: k**-2.5, domain=(1, np.inf)),
    "family": lambda: pinv.family.from_distribution(stats.gamma, [(2, 3)]),
    "rows": lambda: pinv.family.from_rows([0, 1, 3], [[1, 2, 0], [0, 1, 4]]),
}


def test_a_generic_processor_draws_the_same_and_every_kernel_compiles_for_aarch64(tmp_path):
    for name, build in LAWS.items():
        build().save(tmp_path / f"{name}.pinv")
    settings = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run(
        [sys.executable, elsewhere.__file__, tmp_path], env=os.environ | settings, check=True
    )
    found, sizes = pickle.loads((tmp_path / "found").read_bytes())
    for name in LAWS:
        expected = elsewhere.draws(pinv.load(tmp_path / f"{name}.pinv"))
        np.testing.assert_array_equal(found[name], expected, err_msg=name)
    assert len(sizes) > 15 and all(sizes.values())
