"""What a released version offered stays."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pinv

from .reference import assert_promise
from .surface import public_surface

DATA = Path(__file__).parent / "data"
RELEASED = json.loads((DATA / "surface-0.1.json").read_text())


@pytest.fixture(scope="module")
def today():
    return public_surface()


def test_every_released_name_argument_and_flag_stays(today):
    lost = {name: set(was) - set(today.get(name, ())) for name, was in RELEASED.items()}
    assert not {name: what for name, what in lost.items() if what or name not in today}


def test_released_calls_need_no_new_argument_and_keep_their_order(today):
    for name, was in RELEASED.items():
        if not name.startswith("$"):
            positional = [argument for argument in was if "POSITIONAL" in argument]
            assert today[name][: len(positional)] == positional, name
            new = set(today[name]) - set(was)
            assert not [a for a in new if "_empty" in a and "VAR_" not in a], name


def test_a_pickle_of_the_first_release_loads_whole():
    held = pickle.loads((DATA / "gamma-v1.pickle").read_bytes())
    dist, u = held["distribution"], np.linspace(0, 1, 101)
    assert_promise(dist, stats.gamma(3))
    assert (dist.ppf(u) == pinv.load(DATA / "gamma-v1.pinv").ppf(u)).all()
    assert held["report"] == dist.report()
    assert repr(held["report"]) == repr(dist.report())
