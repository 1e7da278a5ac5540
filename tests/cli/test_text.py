"""Draws as text, with orjson and without."""

import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement

from pinv.cli import main, text


@pytest.fixture(params=["orjson", "python"])
def as_text(request, monkeypatch):
    if request.param == "python":
        monkeypatch.setattr(text, "orjson", None)
    else:
        pytest.importorskip("orjson")
    return text.as_text


def awkward(dtype):
    """Random bits, ordinary draws, and the floats around each power of ten and of two."""
    rng = np.random.default_rng(1)
    limits = np.finfo(dtype)
    tens = [float(f"1e{k}") for k in range(-limits.precision - 30, 39)]
    twos = np.ldexp(1.0, np.arange(limits.minexp - limits.nmant, limits.maxexp))
    marks = np.r_[tens, twos].astype(dtype)
    bits = np.frombuffer(rng.bytes(20_000 * limits.bits // 8), dtype)
    scaled = (rng.normal(size=20_000) * 10.0 ** rng.integers(-8, 18, 20_000)).astype(dtype)
    beside = [np.nextafter(marks, dtype(end)) for end in (0, np.inf)]
    return np.concatenate([marks, -marks, *beside, bits[np.isfinite(bits)], scaled])


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_text_gives_back_every_float(as_text, dtype):
    values = awkward(dtype)
    assert np.array(as_text(values).split(), float).astype(dtype).tobytes() == values.tobytes()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_text_is_the_same_without_orjson(dtype, monkeypatch):
    pytest.importorskip("orjson")
    quick = text.as_text(awkward(dtype))
    monkeypatch.setattr(text, "orjson", None)
    assert text.as_text(awkward(dtype)).split(b"\n") == quick.split(b"\n")


@pytest.mark.parametrize(
    ("draws", "expected"),
    [
        ([0.1, -0.0, 2.0, 1e-5, 1.5e-7, 1e16], "0.1 -0.0 2.0 0.00001 1.5e-7 1e+16"),
        (np.float32([0.1, 1e-6, 123456789, 1e13]), "0.1 0.000001 123456790.0 1e+13"),
        ([1.0, np.inf], "1.0 inf"),
        ([np.nan, np.inf, -np.inf], "nan inf -inf"),
        ([-3, 2**62 + 1], "-3 4611686018427387905"),
        ([[1.0, 2.5, 3.0], [4.0, 1e-9, 6.0]], "1.0,2.5,3.0 4.0,1e-9,6.0"),
    ],
)
def test_each_draw_has_a_line(as_text, draws, expected):
    assert as_text(np.array(draws)).decode() == expected.replace(" ", "\n") + "\n"


def test_the_command_runs_where_orjson_cannot_be_imported(capsys):
    line = ["sample", "1/(1+x^2)", "-n", "500", "--seed", "1"]
    script = f"import sys; sys.modules['orjson'] = None; from pinv.cli import main; main({line})"
    assert main(line) == 0
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed == capsys.readouterr().out and printed.count("\n") == 500


def test_no_python_that_may_be_free_threaded_needs_orjson():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    (orjson,) = (
        each for each in map(Requirement, project["dependencies"]) if each.name == "orjson"
    )
    versions = "3.11", "3.12", "3.13", "3.14", "3.15"
    needing = [each for each in versions if orjson.marker.evaluate({"python_version": each})]
    assert needing == ["3.11", "3.12"]
