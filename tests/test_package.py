"""What importing costs, and what depends on what."""

import gc
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pytest

import pinv
import robust_uniform


def loaded_by(statement):
    script = f"import sys; {statement}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_import_pinv_loads_nothing_heavy():
    assert not loaded_by("import pinv") & {
        "scipy",
        "mpmath",
        "matplotlib",
        "numba",
        "dask",
        "jax",
        "torch",
    }


def test_building_and_sampling_load_no_optional_library():
    loaded = loaded_by("import pinv; pinv.from_expression('exp(-x^2)').sample(9)")
    assert not loaded & {"scipy.stats", "scipy.special", "mpmath", "matplotlib", "dask", "openpyxl"}


def test_robust_uniform_stands_alone():
    assert "pinv" not in loaded_by("from robust_uniform import *")


@pytest.mark.parametrize("package", [pinv, robust_uniform])
def test_every_public_name_has_a_docstring(package):
    assert all(getattr(package, name).__doc__ for name in package.__all__)
    assert set(package.__all__) <= set(dir(package))


def test_cached_kernels_run_without_the_compilers_imports():
    script = """
import numpy as np, pinv, robust_uniform as ru
d = pinv.from_expression("exp(-x^2)")
for dtype in (np.float64, np.float32):
    for sampler in (d.sample, ru.random, ru.normal, ru.lognormal, ru.ideal_exponential):
        sampler(size=9999, dtype=dtype)
    ru.random(9, dtype=dtype, method="downey")
ru.uniform(), ru.gamma(0.5), ru.pareto(2), ru.logistic()
d.sample(low=1), d.ppf(0.1), d.ppf([0.1]), d.cdf(1), d.pdf(1)
"""
    loaded_by(f"exec({script!r})")
    assert "numba.np.arraymath" not in loaded_by(f"exec({script!r})")


def test_builds_in_overlapping_threads_leave_the_warning_filters_alone():
    before, first_in, second_in, first_out = warnings.filters[:], Event(), Event(), Event()

    def build(announce, wait_for):
        pinv.from_pdf(lambda x: (announce.set(), wait_for.wait(60), np.exp(-x * x))[2])

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(build, first_in, second_in)
        first_in.wait(60)
        second = pool.submit(build, second_in, first_out)
        first.result()
        first_out.set()
        second.result()
    assert warnings.filters == before


def test_compile_leaves_no_kernel_uncompiled():
    script = """
import gc, importlib, pkgutil, pinv, robust_uniform
from pinv.cli import main
from robust_uniform.simd.cache import KernelCache
assert main(["compile"]) == 0
for package in (pinv, robust_uniform):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if module.name.split(".")[1] not in ("jax", "numpyro", "torch", "proof"):
            importlib.import_module(module.name)
kernels = [k for k in gc.get_objects() if type(k).__name__ == "CPUDispatcher"]
kernels = [k for k in kernels if isinstance(k._cache, KernelCache)]
print(len(kernels) > 15, *(k.__name__ for k in kernels if not k.signatures))
"""
    for _ in range(2):  # the second process only loads them, and never starts numba's runtime
        assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True\n"


def test_a_draw_keeps_no_hold_on_its_generator():
    dist, rows = pinv.from_points([0, 1], [1, 1]), pinv.family.from_rows([0, 1], [[1, 1]])
    generator = np.random.default_rng(1)

    def references():
        dist.draw(generator), rows.draw(generator, 0)
        gc.collect()
        return sys.getrefcount(generator), sys.getrefcount(generator.bit_generator)

    assert references() == references()


@pytest.mark.parametrize(
    ("module", "extra", "statement"),
    [
        ("jax", "jax", "pinv.jax"),
        ("numpyro", "numpyro", "pinv.numpyro"),
        ("torch", "torch", "pinv.torch"),
        ("flint", "proof", "pinv.from_expression('1', domain=(0, 1), prove=True)"),
    ],
)
def test_a_missing_extra_is_named(module, extra, statement):
    script = f"""
import sys
class Missing:
    def find_spec(name, path, target=None):
        if name == {module!r}:
            raise ModuleNotFoundError(name=name)
sys.meta_path.insert(0, Missing)
import pinv
from pinv import *
{statement}
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert f"pinv-sampling[{extra}]" in done.stderr
