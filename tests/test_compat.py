"""`pinv.compat` beside the class that it replaces."""

import importlib.util
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from scipy.stats import sampling

from pinv.compat import NumericalInversePolynomial, UNURANError

from .reference import bell

BOTH = NumericalInversePolynomial, sampling.NumericalInversePolynomial
# These match UNU.RAN's own wording. docs/scipy.md lists them.
DIFFERENT = {"test_warning_center_not_in_domain", "test_error_mode_not_in_domain"}


def test_scipys_own_tests_pass_with_our_class(tmp_path):
    theirs = importlib.util.find_spec("scipy.stats.tests.test_sampling").origin
    chosen = "(NumericalInversePolynomial or not_in_domain) and not all_scipy_dists"
    command = [sys.executable, "-m", "pytest", theirs, "-k", chosen, "-q", "-rf", "--noconftest"]
    command += ["-p", "tests.swap_scipy", "-p", "no:cacheprovider", "-c", os.devnull]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    failed = re.findall(r"^FAILED \S*::(\w+)", run.stdout, re.MULTILINE)
    assert set(failed) == DIFFERENT, run.stdout
    assert int(re.search(r"(\d+) passed", run.stdout)[1]) > 60


@pytest.mark.filterwarnings("ignore:invalid value")  # SciPy's class calls the pdf at inf
@pytest.mark.parametrize("size", [None, 0, 5, (2, 3)])
@pytest.mark.parametrize(
    "state",
    [
        lambda: 7,
        lambda: np.random.default_rng(7),
        lambda: np.random.RandomState(7),
        lambda: np.random.seed(7),
    ],
)
def test_a_seeded_program_keeps_its_numbers(state, size):
    def program(kind):
        rng = kind(stats.gamma(3), random_state=state())
        draws = [rng.rvs(size), rng.rvs(size, random_state=1), rng.rvs(size)]
        rng.set_random_state(2)
        return [*draws, rng.rvs(size)]

    for ours, theirs in zip(*map(program, BOTH), strict=True):
        assert np.isscalar(ours) == np.isscalar(theirs)
        np.testing.assert_allclose(*stats.gamma(3).cdf([ours, theirs]), rtol=0, atol=2e-10)


@pytest.mark.parametrize(("size", "d"), [(None, None), (4, 1), (None, 2), ((2, 4), 3)])
def test_qrvs_gives_the_same_points(size, d):
    ours, theirs = (
        kind(stats.norm()).qrvs(size, qmc_engine=stats.qmc.Sobol(d or 1, rng=1)) for kind in BOTH
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-7, strict=True)


def test_a_domain_truncates_as_in_scipy():
    u = [0, 0.3, 1, 2]
    ours, theirs = (kind(stats.norm(), domain=(-1, 30), center=0).ppf(u) for kind in BOTH)
    np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_the_defaults_are_scipys():
    # Some releases of SciPy state the signature only in the docstring's first line.
    signature = BOTH[1].__doc__.strip().splitlines()[0]
    if "order=" not in signature:
        signature = str(inspect.signature(BOTH[1]))
    for name, parameter in list(inspect.signature(BOTH[0]).parameters.items())[1:]:
        assert f"{name}={parameter.default}" in signature


def test_what_scipy_gets_wrong_is_inverted():
    peaks = SimpleNamespace(pdf=lambda x: bell(x, 1, 0.01) + bell(x, 3.5, 0.01))
    assert NumericalInversePolynomial(peaks).ppf(0.75) == pytest.approx(3.5, abs=1e-9)


def test_hints_outside_the_domain():
    with pytest.warns(RuntimeWarning, match="center moved into domain"):
        NumericalInversePolynomial(stats.norm(), center=0, domain=(3, 5))
    with pytest.raises(UNURANError, match="mode not in domain") as refusal:
        NumericalInversePolynomial(stats.norm(), mode=0, domain=(3, 5))
    assert isinstance(refusal.value, sampling.UNURANError)
