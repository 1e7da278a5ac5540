"""Whole processes: start-up, a CPU without AVX-512, and a cluster."""

import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pinv

from .tables import bell
from .timing import Row, compare, seconds

_OURS = "import numpy as np, pinv; pinv.from_pdf(lambda x: np.exp(-0.5 * x * x)).sample(10**6)"
_SCIPY = """
import numpy as np, types
from scipy.stats.sampling import NumericalInversePolynomial
NumericalInversePolynomial(types.SimpleNamespace(pdf=lambda x: np.exp(-0.5 * x * x))).rvs(10**6)
"""
_FIRST_ROW = "from benchmarks.tables import sampling; print(*next(sampling())[1:4])"


def _python(script: str, **environment: str) -> str:
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, env=os.environ | environment, text=True)


def _uncached(script: str, **environment: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        return _python(script, NUMBA_CACHE_DIR=folder, **environment)


def processes() -> Iterator[Row]:
    peer = partial(_python, _SCIPY)
    yield compare(
        "new process: import, build, draw a million / SciPy", partial(_python, _OURS), peer, 1, 5
    )
    yield compare("the same, with nothing compiled yet", partial(_uncached, _OURS), peer, 1 / 4, 5)
    if platform.machine() in ("x86_64", "AMD64"):
        avx2 = _uncached(_FIRST_ROW, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="")
        ours, theirs, ratio = map(float, avx2.split())
        yield Row("a million normals with AVX2 only / SciPy `rvs`", ours, theirs, ratio, 10)


def _peak_resident_bytes() -> int:
    """Linux's `ru_maxrss` would start at the parent's size."""
    if (status := Path("/proc/self/status")).exists():
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def cluster() -> Iterator[Row]:
    import dask.array
    from distributed import Client, LocalCluster

    size, chunks = 10**9, 5 * 10**6
    options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "1GiB"}
    with (
        LocalCluster(host="127.0.0.1", dashboard_address=None, **options) as local,
        Client(local) as client,
    ):
        mean, found = pinv.dask.sample(pinv.from_pdf(bell), size, chunks=chunks, rng=1).mean(), []
        ours = seconds(lambda: found.append(mean.compute()))
        peak = max(client.run(_peak_resident_bytes).values())
        peer = seconds(
            dask.array.random.default_rng(1).standard_normal(size, chunks=chunks).mean().compute
        )
    yield Row(
        f"mean of a billion normals ({found[0]:.1e}) on two workers / Dask's own",
        ours,
        peer,
        peer / ours,
    )
    yield Row("a worker's peak memory / 1 GiB", peak, 2**30, 2**30 / peak, 1, "B")
