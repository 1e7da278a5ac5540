"""A `Distribution` inside a user's jitted function."""

import gc
import subprocess
import sys
import weakref

import numba
import numpy as np
import pytest
from numba.experimental import jitclass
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


def uniform_on(start):
    return pinv.from_points([start, start + 1], [1, 1])


def test_a_typed_list_keeps_its_laws_alive():
    @numba.njit
    def medians(laws):
        return [law.ppf(0.5) for law in laws]

    laws = numba.typed.List(uniform_on(start) for start in range(30))
    gc.collect()
    others = [uniform_on(-9) for _ in range(30)]  # they would take the memory that was freed
    assert medians(laws) == pytest.approx(np.arange(30) + 0.5)
    assert laws[3].support == (3, 4) != others[3].support


def test_a_jitclass_keeps_its_law_alive_and_then_lets_it_go():
    @jitclass([("law", numba.typeof(uniform_on(0)))])
    class Source:
        def __init__(self, law):
            self.law = law

        def median(self):
            return self.law.ppf(0.5)

    source = Source(uniform_on(7))
    gc.collect()
    held = weakref.ref(source.law)
    assert source.median() == pytest.approx(7.5)
    del source
    gc.collect()
    assert held() is None


def test_a_law_may_be_a_constant_of_jitted_code():
    law = uniform_on(2)
    assert numba.njit(lambda: law.ppf(0.25))() == pytest.approx(2.25)


def test_a_users_cached_function_is_compiled_again_when_our_sources_change(tmp_path):
    (tmp_path / "user.py").write_text("""
import sys, numba, pinv
import pinv.kernels.extension
pinv.kernels.extension.source_stamp = lambda *_: sys.argv[1].encode()

@numba.njit(cache=True)
def median(law):
    return law.ppf(0.5)

print(round(median(pinv.from_points([0, 4], [1, 1])), 9), len(median.stats.cache_hits))
""")
    runs = [
        subprocess.check_output([sys.executable, tmp_path / "user.py", stamp], text=True)
        for stamp in ("old", "old", "new")
    ]
    assert runs == ["2.0 0\n", "2.0 1\n", "2.0 0\n"]
