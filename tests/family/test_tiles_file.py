"""Tiles in their two formats."""

import json
from pathlib import Path

import numpy as np
import pytest

import pinv

DATA = Path(__file__).parents[1] / "data"


def version_of(path):
    with np.load(path) as file:
        return json.loads(file["header"].item())["version"]


def test_the_saved_family_is_a_truncated_power_law():
    """It was made from (x / s)**-a on (s, 1000 s), for a in (2, 2.1) and s in (1, 4)."""
    family, u = pinv.load(DATA / "tiles-v3.pinv"), np.linspace(0, 1, 101)
    x = family.ppf(u, 2.05, 3) / 3
    assert (1 - x**-1.05) / (1 - 1000**-1.05) == pytest.approx(u, abs=1e-10)
    assert family.area(2, 3) == pytest.approx(3 * 0.999, rel=1e-10)


def test_the_saved_joint_law_is_a_wedge():
    """It was made from x + y on the square from 1 to 2."""
    u = np.random.default_rng(1).random((100, 2))
    x, y = pinv.load(DATA / "joint-v3.pinv").ppf(u).T
    found = np.c_[(x - 1) * (x + 4) / 6, (y - 1) * (2 * x + y + 1) / (2 * x + 3)]
    assert found == pytest.approx(u, abs=1e-10)


@pytest.mark.parametrize("name", ["family-v2", "joint-v2", "tiles-v3", "joint-v3"])
def test_a_table_is_saved_again_as_it_came(name, tmp_path):
    pinv.load(DATA / f"{name}.pinv").save(tmp_path / "again")
    assert version_of(tmp_path / "again") == int(name[-1])
    with np.load(DATA / f"{name}.pinv") as before, np.load(tmp_path / "again") as after:
        assert set(before) == set(after)
        assert all(np.array_equal(before[key], after[key]) for key in set(before) - {"header"})


@pytest.mark.parametrize(
    ("name", "place", "value", "words"),
    [
        ("parameters", (0, 1), 2.2, "parameters contradicts boxes"),
        ("parameters", (0, 4), 1, "lets a shape shift"),
        ("parameters", (1, 0), -1, "logarithm of 0"),
        ("parameters", (1, 3), 0.5, "parameters is out of range"),
        ("parameters", (1, 5), 1e4, "parameters is out of range"),
        ("parameters", (1, 5), 2, "support contradicts"),
        ("halves", (0, 6), 0, "halves is out of range"),
        ("halves", (0, 6), 1e-3, "halves is out of range"),
        ("halves", (1, 7), 0, "runs backward"),
        ("counts", 0, 0, "counts is out of range"),
        ("counts", 0, 77, "cells has the wrong size"),
        ("cells", (3, -1, 0), 9, "cells do not join"),
    ],
)
def test_a_damaged_table_is_refused(name, place, value, words, tmp_path):
    with np.load(DATA / "tiles-v3.pinv") as file:
        arrays = dict(file)
    arrays[name][place] = value
    np.savez(tmp_path / "law.npz", **arrays)
    with pytest.raises(pinv.TableFormatError, match=words):
        pinv.load(tmp_path / "law.npz")
