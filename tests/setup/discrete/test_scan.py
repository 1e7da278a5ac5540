"""What the scan of a pmf tries, and what it says of the rest."""

import itertools
import math
import time

import pytest
from scipy import special

import pinv

from ...reference import INF

ONE_UP = {"domain": (1, INF)}


def set_clock(monkeypatch, seconds_a_reading):
    readings = itertools.count(0.0, seconds_a_reading)
    monkeypatch.setattr(time, "thread_time", lambda: next(readings))


@pytest.mark.parametrize("domain", [(0, INF), (0, 10**9)])
def test_exact_integers_are_followed_as_far_on_any_machine(monkeypatch, domain):
    def tried(seconds_a_reading):
        seen = []
        set_clock(monkeypatch, seconds_a_reading)
        pinv.from_pmf(lambda k: (seen.append(k), 1 / 2 ** (k | 0))[1], domain=domain)
        return [k for k in seen if type(k) is int]

    fast, slow = tried(0.0), tried(0.1)
    assert fast == slow and max(fast) < 20_000


def test_a_scan_that_the_clock_ends_says_so(monkeypatch):
    set_clock(monkeypatch, 1.0)
    with pytest.warns(pinv.AccuracyWarning, match="search for further mass stopped"):
        assert pinv.from_pmf(lambda k: 0.5**k).pmf(0) == pytest.approx(0.5)
    with pytest.raises(pinv.AccuracyError, match="the pmf is slow"):
        pinv.from_pmf(lambda k: k**-1.5, **ONE_UP)


def test_an_atom_on_a_round_number_is_found_far_out():
    assert pinv.from_pmf(lambda k: math.exp(-k) * (k < 1) + (k == 250_000)).sf(9) == 0.5


def test_a_spike_or_a_dip_in_a_long_tail_is_listed():
    dist = pinv.from_pmf(lambda k: k**-1.5 * (1 + (k == 5555) - (k == 77_777) / 2), **ONE_UP)
    total = special.zeta(1.5) + 5555**-1.5 - 77_777**-1.5 / 2
    assert dist.pmf(77_777) == pytest.approx(77_777**-1.5 / 2 / total, rel=1e-9, abs=0)


def test_spikes_that_go_on_for_ever_are_refused():
    with pytest.raises(pinv.AccuracyError, match="jumps from one to the next"):
        pinv.from_pmf(lambda k: k**-2.5 * (1 + (k % 100 == 0)), **ONE_UP)


def test_mass_where_floats_skip_the_lattice_is_named():
    with pytest.warns(pinv.AccuracyWarning, match="a power law stands in"):
        pinv.from_pmf(lambda k: (k % 2) * k**-1.5, **ONE_UP)
