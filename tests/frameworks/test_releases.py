"""What the released wrappers offered stays."""

import json
import pickle

import numpy as np
import pytest

from ..surface import assert_kept, surface_of
from ..test_releases import DATA, PICKLED

pytest.importorskip("jax")
torch = pytest.importorskip("torch")


def test_every_released_name_and_argument_stays():
    released = json.loads((DATA / "surface-0.2-frameworks.json").read_text())
    assert_kept(released, surface_of(["pinv.jax", "pinv.torch"]))


def test_pickled_wrappers_give_their_laws_values():
    for kind, wrappers in pickle.loads((DATA / "wrappers-v2.pickle").read_bytes()).items():
        held = PICKLED[kind]
        in_jax = wrappers["jax"].ppf(held["u"], *held["parameters"])
        in_torch = wrappers["torch"].icdf(torch.tensor(held["u"]))
        for found in (in_jax, in_torch):
            np.testing.assert_allclose(found, held["quantiles"], atol=1e-5)
