"""A pytest plug-in: numba, as it would be had it renamed a pass that our short way skips.

pytest -p tests.other_numba tests/law/test_seams.py
"""

import numba.core.compiler  # numba itself keeps the pass  # noqa: F401
from numba.core import untyped_passes

del untyped_passes.LiteralPropagationSubPipelinePass


def pytest_sessionfinish():
    from robust_uniform.simd import jit, public_way

    assert jit.compiled is public_way.compiled
