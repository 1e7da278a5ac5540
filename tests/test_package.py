"""What importing costs, and what depends on what."""

import subprocess
import sys

import pytest

import pinv
import robust_uniform


def loaded_by(statement):
    script = f"import sys; {statement}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_import_pinv_loads_nothing_heavy():
    assert not loaded_by("import pinv") & {"scipy", "mpmath", "matplotlib", "numba", "dask"}


def test_building_and_sampling_load_no_optional_library():
    loaded = loaded_by("import pinv; pinv.from_expression('exp(-x^2)').sample(9)")
    assert not loaded & {"scipy.stats", "scipy.special", "mpmath", "matplotlib", "dask", "openpyxl"}


def test_robust_uniform_stands_alone():
    assert "pinv" not in loaded_by("from robust_uniform import *")


@pytest.mark.parametrize("package", [pinv, robust_uniform])
def test_every_public_name_has_a_docstring(package):
    assert all(getattr(package, name).__doc__ for name in package.__all__)
    assert set(package.__all__) <= set(dir(package))
