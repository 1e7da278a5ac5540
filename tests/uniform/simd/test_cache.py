"""The cache of kernels, the notice while compiling, and numba's own switches."""

import io
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import robust_uniform
from robust_uniform.simd import notice

# Prints a draw, and how often the kernel behind it was compiled.
DRAW = """
import robust_uniform as ru
print(ru.random(rng=1), sum(ru.uneven.draw_by_shifting.stats.cache_misses.values()))
"""
COMPILED, CACHED = (f"{robust_uniform.random(rng=1)} {count}\n" for count in (1, 0))


def run(script, folder, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, env=environment, text=True, capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("installed"), Path(robust_uniform.__file__).parent
    shutil.copytree(source, folder / source.name, ignore=shutil.ignore_patterns("__pycache__"))
    assert run(DRAW, folder) == COMPILED
    return folder


@pytest.fixture
def copy(installed, tmp_path):
    """With new modification times."""
    return shutil.copytree(installed, tmp_path / "copy", copy_function=shutil.copy)


def test_a_copied_installation_does_not_compile_again(copy):
    assert run(DRAW, copy) == CACHED


def test_a_changed_helper_is_compiled_again(copy):
    with open(copy / "robust_uniform" / "stream.py", "a") as file:
        file.write("# changed\n")
    assert run(DRAW, copy) == COMPILED


@pytest.mark.parametrize(
    ("ending", "damage"),
    [
        ("nbi", lambda data: b""),
        ("nbc", lambda data: data[: len(data) // 2]),
        ("nbc", lambda data: data[:2000] + bytes(200) + data[2200:]),
    ],
)
def test_a_damaged_cache_is_replaced(copy, ending, damage):
    (path,) = copy.rglob(f"uneven.*.{ending}")
    path.write_bytes(damage(path.read_bytes()))
    assert run(DRAW, copy) == COMPILED
    assert run(DRAW, copy) == CACHED


def test_a_cache_that_cannot_be_written_is_done_without(copy, tmp_path):
    pytest.importorskip("resource")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    variables = {"NUMBA_CACHE_DIR": str(tmp_path / "full"), "PYTHONDONTWRITEBYTECODE": "1"}
    assert run(limit + DRAW, copy, **variables) == COMPILED


def test_kernels_work_while_the_users_own_jit_is_disabled(tmp_path):
    script = """
import numba, numpy as np, pinv
dist = pinv.from_expression("1", domain=(0, 2))
mine = numba.njit(lambda d, g: d.ppf(0.25) + (0 < d.draw(g) < 2))
print(type(mine).__name__, f"{mine(dist, np.random.default_rng(1)):.6f}")
"""
    variables = {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    assert (
        run(script, Path(robust_uniform.__file__).parents[1], **variables) == "function 1.500000\n"
    )


@pytest.mark.parametrize(
    ("terminal", "patience", "lines"), [(True, 0.01, 1), (True, 60, 0), (False, 0.01, 0)]
)
def test_slow_compiling_is_announced_once_on_a_terminal(monkeypatch, terminal, patience, lines):
    screen, one = io.StringIO(), notice.Notice()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(notice, "PATIENCE", patience)
    for _ in range(2):
        with one.if_slow():
            time.sleep(0.3)
    assert screen.getvalue().count("compiling") == screen.getvalue().count("\n") == lines
