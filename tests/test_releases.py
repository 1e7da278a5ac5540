"""What a released version offered stays."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pinv

from .reference import assert_promise
from .surface import assert_kept, public_surface

DATA = Path(__file__).parent / "data"
PICKLED = pickle.loads((DATA / "laws-v2.pickle").read_bytes())


@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_every_released_name_argument_and_flag_stays(release):
    assert_kept(json.loads((DATA / f"surface-{release}.json").read_text()), public_surface())


def test_a_pickle_of_the_first_release_loads_whole():
    held = pickle.loads((DATA / "gamma-v1.pickle").read_bytes())
    dist, u = held["distribution"], np.linspace(0, 1, 101)
    assert_promise(dist, stats.gamma(3))
    assert (dist.ppf(u) == pinv.load(DATA / "gamma-v1.pinv").ppf(u)).all()
    assert held["report"] == dist.report()
    assert repr(held["report"]) == repr(dist.report())


@pytest.mark.parametrize("kind", PICKLED)
def test_a_pickle_of_each_kind_gives_the_values_that_it_gave(kind, tmp_path):
    held = PICKLED[kind]
    held["law"].save(tmp_path / "law")
    for law in (held["law"], pinv.load(tmp_path / "law")):
        assert (law.ppf(held["u"], *held["parameters"]) == held["quantiles"]).all()
    assert repr(held["law"].report()) == repr(held["report"])


def test_pickled_samplers_still_draw():
    held = pickle.loads((DATA / "samplers-v2.pickle").read_bytes())
    assert stats.kstest(held["compat"].rvs(9999), "norm").pvalue > 1e-3
    draws = held["rqs"].sample(9999, rng=1)
    assert stats.kstest(draws, lambda x: np.sin(x) / np.sin(1.5)).pvalue > 1e-3
