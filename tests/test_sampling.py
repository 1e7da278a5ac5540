"""`Distribution.sample`."""

import multiprocessing
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats

import pinv
from robust_uniform import OwnBits, ScriptedBits

from .reference import INF, UNIT

same = np.testing.assert_array_equal


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("rng", [1, OwnBits(np.random.Philox(1))], ids=["keyed", "own"])
def test_draws_follow_the_law_and_are_independent(normal, dtype, rng):
    x = normal.sample(500_000, rng=rng, dtype=dtype)
    assert x.dtype == dtype
    assert stats.kstest(x, "norm").pvalue > 1e-3
    for lag in (1, 8, 256, 1 << 15):
        assert abs(np.corrcoef(x[lag:], x[:-lag])[0, 1]) < 0.006


def test_each_bit_pattern_gives_its_own_quantile_on_both_sides(normal):
    bits = ScriptedBits([2**63, 2**63 + 1, 0, 1], refills=[2**63, 2**63])
    expected = stats.norm.ppf([0.25, 0.75, 2.0**-65, 2.0**-65]) * [1, 1, 1, -1]
    np.testing.assert_allclose(normal.sample(4, rng=bits), expected, rtol=1e-9)


def test_sizes(normal):
    assert isinstance(normal.sample(), float)
    assert isinstance(normal.sample(dtype=np.float32), np.float32)
    for size, shape in [(0, (0,)), (3, (3,)), ((2, 0), (2, 0)), ([2, 3], (2, 3)), ((), ())]:
        assert normal.sample(size).shape == shape


def test_a_seed_repeats_and_a_generator_advances(normal):
    rng = np.random.default_rng(5)
    first, second = normal.sample(9, rng=rng), normal.sample(9, rng=rng)
    same(first, normal.sample(9, rng=5))
    assert not np.isin(first, second).any()
    assert normal.sample() != normal.sample()


def test_out_is_filled_and_nothing_beside_it(normal):
    memory = np.full(1003, np.nan)
    assert normal.sample(out=memory[1:-1], rng=1).base is memory
    same(memory, np.r_[np.nan, normal.sample(1001, rng=1), np.nan])


def test_memory_beyond_the_output_is_flat(normal):
    out = normal.sample(4_000_000)
    tracemalloc.start()
    normal.sample(out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000


def test_antithetic_neighbours_mirror_each_other():
    x = pinv.from_pdf(lambda x: np.exp(-x), domain=(0, INF)).sample(70_001, rng=1, antithetic=True)
    np.testing.assert_allclose(np.exp(-x[:-1:2]) + np.exp(-x[1::2]), 1, atol=2e-10)
    assert stats.kstest(x[::2], "expon").pvalue > 1e-3


def test_float32_stays_in_the_support_and_out_of_gaps(boxes):
    narrow = pinv.from_pdf(lambda x: 1.0, domain=(0.7, 0.7000003))
    x = narrow.sample(1000, rng=1, dtype=np.float32).astype(float)
    assert x.min() >= 0.7 and x.max() <= 0.7000003
    words = (
        np.uint64(int(0.7 / 1.6 * 2**65)) + np.arange(2**30, 2**40, 2**30, dtype=np.uint64)
    ) & ~np.uint64(1)
    x = boxes.sample(len(words), rng=ScriptedBits(words), dtype=np.float32).astype(float)
    assert x.min() >= 2.1
    heavy = pinv.from_pdf(lambda x: x**-1.1, domain=(1, INF))
    assert np.isfinite(heavy.sample(100_000, rng=1, dtype=np.float32)).all()


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ({"size": -1}, "size"),
        ({"size": 2.5}, "size"),
        ({"dtype": int}, "dtype"),
        ({"out": [0.0]}, "out"),
        ({"out": np.empty(3, np.float32)}, "out"),
        ({"out": np.empty(6)[::2]}, "out"),
        ({"out": np.broadcast_to(0.0, 3)}, "out"),
        ({"out": np.empty(3), "size": 4}, "out"),
        ({"workers": 0}, "workers"),
        ({"rng": -1}, "rng"),
        ({"low": [0, 1], "high": [2, 3, 4]}, "high has shape"),
        ({"low": [0, 1], "size": 3}, "low has shape"),
        ({"low": [0, 3, 4], "high": 2}, "low must be below high.* index 1"),
        ({"low": [0, np.nan]}, "index 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_argument_is_named(normal, arguments, name):
    with pytest.raises((TypeError, ValueError), match=name):
        normal.sample(**arguments)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_each_draw_has_its_own_bounds(normal, dtype):
    low = np.array([-INF, -7.5, -1, 0.1, 6])
    high = np.array([-6, -7, 2, 0.101, INF])
    x = normal.sample((20_000, 5), low=low, high=high, rng=1, dtype=dtype).astype(float)
    assert (x >= low).all() and (x <= high).all()
    for column, a, b in zip(x.T, low, high, strict=True):
        assert stats.kstest(column, stats.truncnorm(a, b).cdf).pvalue > 1e-3


def test_bounds_without_resolvable_mass_are_refused(normal, boxes):
    with pytest.raises(ValueError, match=r"no mass .* index 1"):
        boxes.sample(low=[0, 1], high=2)
    with pytest.raises(pinv.AccuracyError, match="tail_floor"):
        normal.sample(low=20)


@pytest.mark.parametrize("options", [{}, {"antithetic": True}, {"dtype": np.float32}, {"low": 1}])
def test_draws_do_not_depend_on_the_workers(normal, options):
    draw = partial(normal.sample, 200_003, rng=1, **options)
    for workers in (2, 5, -1):
        same(draw(workers=workers), draw())


def test_workers_report_the_first_bad_index(normal):
    low = np.zeros(500_000)
    low[[98_303, 98_304, 400_000]] = 2
    with pytest.raises(ValueError, match="index 98303"):
        normal.sample(low=low, high=1, workers=4)


def test_threads_share_one_distribution(normal):
    def draw(seed):
        return normal.sample(100_000, rng=seed)

    with ThreadPoolExecutor(4) as pool:
        same(list(pool.map(draw, range(16))), list(map(draw, range(16))))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    "method", [m for m in ("fork", "spawn") if m in multiprocessing.get_all_start_methods()]
)
def test_other_processes_draw_the_same(method):
    dist = pinv.from_pdf(lambda x: x, **UNIT)
    draw = partial(dist.sample, 100_000, rng=1, workers=2)
    expected = draw()
    with multiprocessing.get_context(method).Pool(1) as pool:
        same(pool.apply_async(draw).get(120), expected)
        assert pool.apply_async(dist.sample).get(120) != dist.sample()
