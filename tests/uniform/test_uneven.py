"""The uneven uniforms: exactly on a small format, and bit by bit on the real ones."""

import itertools
from collections import Counter
from fractions import Fraction

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import robust_uniform
from robust_uniform import OwnBits, ScriptedBits
from robust_uniform.measures import small_floats
from robust_uniform.simd.lanes import scratch
from robust_uniform.stream import STREAM_WORDS, open_stream
from robust_uniform.uneven import Format, complete, downey, top_bits

METHODS, DTYPES = ["shift", "downey"], [np.float64, np.float32]


@numba.njit
def one_for_each(scripts, top, form, by_downey):
    stream, out = scratch(np.uint64, STREAM_WORDS), np.empty(len(scripts))
    for i, script in enumerate(scripts):
        source = np.concatenate((np.zeros(5, np.uint64), script[1:]))  # a key, no words, refills
        open_stream(stream, source, 0)
        if by_downey:
            out[i] = downey(script[0], top, stream, form)
        else:
            out[i] = complete(
                top_bits(script[0], form.word_bits), top - form.word_bits, stream, form
            )
        source[0] = 0  # keeps it alive this far
    return out


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("top", [0, -1])
@pytest.mark.parametrize(
    ("form", "words"), [(Format(3, -7, 3), 5), (Format(4, -8, 2), 8), (Format(2, -9, 1), 12)]
)
def test_each_float_of_a_small_format_has_exactly_its_ideal_probability(method, top, form, words):
    scripts = np.array(list(itertools.product(range(1 << form.word_bits), repeat=words)), np.uint64)
    counts = Counter(
        one_for_each(scripts << np.uint64(64 - form.word_bits), top, form, method == "downey")
    )
    floats = [
        Fraction(x)
        for x in small_floats(form.precision, form.quantum + form.precision - 1, top)[1:]
    ]
    borders = [0, *((a + b) / 2 for a, b in itertools.pairwise(floats)), floats[-1]]
    ideal = {
        float(x): (b - a) / floats[-1]
        for x, (a, b) in zip(floats, itertools.pairwise(borders), strict=True)
    }
    assert {x: Fraction(count, len(scripts)) for x, count in counts.items()} == ideal


@given(
    bits=st.integers(1, 2**64 - 1),
    shift=st.integers(0, 63),
    lane=st.integers(0, 18),
    more=st.integers(0, 2**64 - 1),
)
def test_the_vector_kernel_rounds_the_real_that_its_bits_spell(bits, shift, lane, more):
    word = max(bits >> shift, 2)
    words = [2**63] * 19
    words[lane] = word
    real = Fraction(2 * ((word >> 1 << 64) + more) + 1, 2**128)
    expected = np.where(np.arange(19) == lane, float(real), 0.5)
    np.testing.assert_array_equal(
        robust_uniform.random(19, rng=ScriptedBits(words, [more])), expected
    )


def test_float32_is_rounded_once():
    half_way = 2**63 + 2**39  # between 1/2 and the next float32
    u = robust_uniform.random(16, rng=ScriptedBits([half_way - 1, half_way] * 8), dtype=np.float32)
    assert u.tolist() == [0.5, 0.5 + 2.0**-24] * 8


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", METHODS)
def test_zero_bits_reach_the_smallest_subnormal(method, dtype):
    bits = ScriptedBits([0] * 16, [0] * 400)
    for sampler in (robust_uniform.random, robust_uniform.half_uniform):
        assert (
            sampler(16, rng=bits, dtype=dtype, method=method) == np.finfo(dtype).smallest_subnormal
        ).all()


def test_ones_reach_the_upper_end():
    bits = ScriptedBits([2**64 - 1])
    assert (robust_uniform.random(rng=bits), robust_uniform.half_uniform(rng=bits)) == (1, 0.5)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("method", METHODS)
def test_small_values_are_uniform_down_to_their_last_bit(method, dtype):
    u = robust_uniform.random(2_000_000, rng=1, dtype=dtype, method=method)
    small = u[u < 2.0**-11]
    assert stats.kstest(u[:200_000], "uniform").pvalue > 1e-3
    assert stats.kstest(small * 2**11, "uniform").pvalue > 1e-3
    assert stats.binomtest(len(small), len(u), 2.0**-11).pvalue > 1e-3
    assert stats.binomtest(int((small.view(f"u{u.itemsize}") & 1).sum()), len(small)).pvalue > 1e-3


def test_each_lane_is_xoshiro256_plus_plus():
    def rotated(word, places):
        return (word << places | word >> 64 - places) % 2**64

    def spread(z):
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            z = (z ^ z >> shift) * factor % 2**64
        return z ^ z >> 31

    key, lane, expected = np.random.PCG64(9).random_raw(4).tolist(), 3, []
    s = [spread((key[j] + (16 * j + lane + 1) * 0x9E3779B97F4A7C15) % 2**64) for j in range(4)]
    for _ in range(100):
        expected.append((rotated((s[0] + s[3]) % 2**64, 23) + s[0]) % 2**64 / 2**64)
        shifted = (s[1] << 17) % 2**64
        for target, other in ((2, 0), (3, 1), (1, 2), (0, 3)):
            s[target] ^= s[other]
        s[2], s[3] = s[2] ^ shifted, rotated(s[3], 45)
    np.testing.assert_allclose(robust_uniform.random(800, rng=9)[lane::8], expected, rtol=1e-14)


def test_own_bits_come_from_the_generator():
    words = np.random.Philox(1).random_raw(200) / 2.0**64
    u = robust_uniform.random(100, rng=OwnBits(np.random.Generator(np.random.Philox(1))))
    assert np.abs(u[:, None] - words).min(axis=1).max() < 1e-15


def test_flip_flop_calls_each_function_on_its_own_half():
    law = stats.gumbel_r
    x = robust_uniform.flip_flop(law.ppf, law.isf, 100_000, rng=1, antithetic=True)
    assert stats.kstest(x[::2], law.cdf).pvalue > 1e-3
    np.testing.assert_allclose(law.cdf(x[::2]), law.sf(x[1::2]), rtol=1e-12)
    far = robust_uniform.flip_flop(law.ppf, law.isf, rng=ScriptedBits([1], [0, 2**63]))
    assert far == pytest.approx(128 * np.log(2), rel=1e-14)
    with pytest.raises(ValueError, match="isf gave NaN"):
        robust_uniform.flip_flop(law.ppf, lambda p: p * np.nan, 100, rng=1)
