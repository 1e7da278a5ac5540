"""A `Distribution` inside a user's jitted function."""

import subprocess
import sys

import numba
import numpy as np
import pytest
from scipy import stats

import pinv

from ..reference import bell


@numba.njit
def draws(dist, generator, count):
    return np.array([dist.draw(generator) for _ in range(count)])


def test_functions_agree_with_python(normal, boxes):
    @numba.njit
    def functions(dist, v):
        return dist.ppf(v), dist.isf(v), dist.cdf(v), dist.sf(v), dist.pdf(v)

    for dist in (normal, boxes):
        for v in (0, 1e-30, 0.3, np.float32(0.75), 1, 2.5):
            np.testing.assert_array_equal(functions(dist, v), functions.py_func(dist, v))


@pytest.mark.parametrize("order", [3, 5, 9])
@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937])
def test_draw_follows_the_law_and_advances_the_generator(bits, order):
    dist, generator = pinv.from_pdf(bell, order=order), np.random.Generator(bits(1))
    first, second = draws(dist, generator, 200_000), draws(dist, generator, 10)
    assert stats.kstest(first, "norm").pvalue > 1e-3
    assert not np.isin(second, first).any()


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.PCG64DXSM, np.random.SFC64])
def test_draw_is_the_quantile_of_the_generators_own_words(normal, boxes, bits):
    for dist in (normal, boxes):
        generator, twin = np.random.Generator(bits(3)), bits(3)
        found = [*draws(dist, generator, 20_000), dist.draw(generator)]
        for x in found:
            word = int(twin.random_raw())
            if word < 2**54:  # too few significant bits: it takes another word
                twin.random_raw()
            expected = (dist.isf if word & 1 else dist.ppf)(word / 2**65)
            assert abs(x - expected) < 1e-13
        assert generator.bit_generator.random_raw() == twin.random_raw()


def test_prange():
    # In a process of its own: numba's thread pool does not survive the forks of other tests.
    script = """
import numba, numpy as np, pinv

@numba.njit(parallel=True)
def run(dist, u, generators):
    out = np.empty((3, len(u)))
    for i in numba.prange(len(u)):
        out[0, i], out[1, i] = dist.ppf(u[i]), dist.cdf(dist.isf(u[i]))
        out[2, i] = dist.draw(generators[np.int64(i)])
    return out

dist, u = pinv.from_expression("exp(-x^2/2)"), np.linspace(0.01, 0.99, 64)
out = run(dist, u, numba.typed.List(np.random.default_rng(1).spawn(64)))
assert (out[0] == dist.ppf(u)).all() and np.allclose(out[1], 1 - u) and len(set(out[2])) == 64
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("flag", [{"fastmath": True}, {"error_model": "python"}])
def test_a_callers_flags_change_no_result(normal, flag):
    def functions(dist, v, factor):
        v = v * factor  # under fastmath, LLVM may take this to be no NaN
        return dist.ppf(v), dist.isf(v), dist.cdf(v), dist.sf(v), dist.pdf(v)

    compiled = numba.njit(**flag)(functions)
    for v in (2.0, np.nan, 1 + 2.3e-16, -1e-300, np.inf, 0.0, 1e-30, 0.3):
        np.testing.assert_array_equal(compiled(normal, v, 1.0), functions(normal, v, 1.0))
    assert np.isnan(compiled(normal, np.nan, 1.0)).all()
