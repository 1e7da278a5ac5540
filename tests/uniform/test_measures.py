"""The measures, and the published results that they reproduce."""

import numba
import numpy as np
import pytest
from scipy import stats

import pinv
import robust_uniform
from benchmarks.collisions import p_values
from robust_uniform.measures import bits_lost, collision_test, distances, octave_bits, small_floats
from robust_uniform.simd.lanes import scratch
from robust_uniform.stream import STREAM_WORDS, open_stream
from robust_uniform.uneven import Format
from robust_uniform.von_neumann import one_exponential

TAILS = {False: stats.expon.cdf, True: stats.expon.sf}


@pytest.mark.parametrize("upper", [False, True])
def test_the_usual_exponential_loses_a_bit_more_with_each_octave(upper):
    k = np.arange(2**18) if not upper else np.arange(2**24 - 2**18, 2**24)
    every_draw = -np.log(np.float32(1) - (k / 2**24).astype(np.float32))
    lost = bits_lost(every_draw, TAILS[upper], range(6, 18))
    # Toward the upper end, x itself grows coarser whenever it passes a power of two.
    assert np.median(np.diff(lost)) == pytest.approx(1, abs=0.1)
    assert lost[-1] > 12


@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("octave", [1, 2, 5, 12, 24, 38])
def test_ours_lose_next_to_nothing_in_any_octave(octave, upper):
    table = pinv.from_pdf(lambda x: np.exp(-x), domain=(0, np.inf))
    for sampler in (robust_uniform.exponential, table.sample):
        bits = octave_bits(octave, 400_000, upper=upper, share=2**-10, rng=1)
        draws = sampler(size=400_000, rng=bits, dtype=np.float32)
        assert abs(bits_lost(draws, TAILS[upper], [octave], share=2**-10)[0]) < 0.1


def test_distances_of_a_generator_worked_by_hand():
    found = distances([0, 0.5], [0, 0.25, 0.5, 1], lambda x: x)
    np.testing.assert_allclose(found.ratios, [4, 0, 4 / 3, 0])
    assert found.area == pytest.approx(0.375 * 0.25 + 0.125 * 0.25 + 0.25 * 0.5)
    ideal = distances([0, 0.25, 0.5, 1], [0, 0.25, 0.5, 1], lambda x: x, weights=[1, 2, 3, 2])
    assert (ideal.area, ideal.worst_ratio) == (0, 0)


def test_von_neumanns_exponential_is_the_ideal_rounding_on_a_small_format():
    @numba.njit
    def draw(key, count, form):
        stream = scratch(np.uint64, STREAM_WORDS)
        open_stream(stream, key, 0)
        return np.array([one_exponential(stream, form) for _ in range(count)])

    floats, count = small_floats(3, -8, 3)[1:], 2_000_000
    x = draw(np.arange(4, dtype=np.uint64), count, Format(3, -10))
    assert np.isin(x[x <= 8], floats).all()
    ideal = np.diff(np.r_[0, stats.expon.cdf((floats[1:] + floats[:-1]) / 2), 1]) * count
    assert (
        stats.chisquare(distances(x, floats, stats.expon.cdf).ratios * ideal, ideal).pvalue > 1e-3
    )


def test_the_collision_test_counts_as_knuth_does():
    u = np.random.default_rng(1).random(2**14)
    found = collision_test(u, 20)
    assert found.observed == len(u) - len(np.unique((u * 2**20).astype(int)))
    assert found.expected == pytest.approx(2**14 - 2**20 * (1 - (1 - 2**-20) ** 2**14), rel=1e-8)
    assert found.p_value > 0.01
    assert collision_test(np.floor(u * 2**19) / 2**19, 20).p_value < 1e-10


def test_rectangles_keep_more_of_a_32_bit_word_than_the_ziggurat():
    assert min(p_values("rectangles", 29, 3)) > 1e-3
    assert max(p_values("ziggurat", 29, 3)) < 1e-3
