"""`load` refuses arrays that are each sound, but contradict each other."""

from pathlib import Path

import numpy as np
import pytest

import pinv

DATA = Path(__file__).parents[1] / "data"


def swapped_masses(masses):
    most = masses.argmax()
    masses[[0, most]] = masses[[most, 0]]
    return masses


def one_cell_moved(cells):
    cells[3, -1, 0] += 0.01
    return cells


@pytest.mark.parametrize(
    ("kind", "name", "change", "words"),
    [
        ("list", "masses", swapped_masses, "masses does not give"),
        ("list", "area", lambda area: 2 * area, "area contradicts log_area"),
        ("lattice", "lattice", lambda lattice: lattice + 0.25, "lattice"),
        ("family", "cells", one_cell_moved, "cells do not join"),
        ("family", "support", lambda _: np.array([np.inf, 0]), "support is out of order"),
        ("family", "support", lambda _: np.array([1e5, 1e6]), "support contradicts"),
    ],
)
def test_a_contradiction_is_refused(kind, name, change, words, tmp_path):
    with np.load(DATA / f"{kind}-v2.pinv") as archive:
        arrays = dict(archive)
    np.savez(tmp_path / "law.npz", **arrays | {name: change(arrays[name])})
    with pytest.raises(pinv.TableFormatError, match=words):
        pinv.load(tmp_path / "law.npz")
