"""`pinv.dask`, on real schedulers."""

import sys

import dask.array
import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import pinv


def test_every_scheduler_gives_the_same_independent_chunks(normal):
    lazy = pinv.dask.sample(normal, (300, 200), chunks=(100, 70), rng=1)
    x = lazy.compute(scheduler="sync")
    assert len(np.unique(x)) == x.size == 60_000
    assert stats.kstest(x.ravel(), "norm").pvalue > 1e-3
    np.testing.assert_array_equal(lazy.compute(scheduler="threads"), x)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster):
        np.testing.assert_array_equal(lazy.compute(), x)
        np.testing.assert_array_equal(normal.cdf(lazy).compute(), normal.cdf(x))


def test_arrays_from_other_seeds_or_tables_are_not_confused(normal, boxes):
    arrays = [
        pinv.dask.sample(d, 10, rng=seed) for d in (normal, boxes) for seed in (1, 2, None, None)
    ]
    assert len(np.unique(dask.compute(*arrays))) == 80
    np.testing.assert_array_equal(pinv.dask.sample(normal, 10, rng=1), arrays[0])


def test_huge_arrays_stay_lazy(normal):
    draws = pinv.dask.sample(normal, 10**12, chunks=10**9, dtype=np.float32)
    quantiles = normal.ppf(dask.array.full(10**12, 0.5, chunks=10**9))
    assert (draws.shape, draws.dtype, quantiles.npartitions) == ((10**12,), np.float32, 1000)


def test_a_missing_extra_says_what_to_install(normal, monkeypatch):
    monkeypatch.setitem(sys.modules, "dask.array", None)
    with pytest.raises(ImportError, match=r"pinv-sampling\[dask\]"):
        pinv.dask.sample(normal, 10)
