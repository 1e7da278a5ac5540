"""Labelled, masked and lazy arrays, and units."""

import astropy.units as units
import numpy as np
import pytest
import xarray

import pinv


def test_only_lazy_data_stays_lazy(normal):
    u = xarray.DataArray([0.1, 0.7])
    assert type(normal.ppf(u)) is np.ndarray
    assert (normal.ppf(u) == normal.ppf([0.1, 0.7])).all()
    assert (normal.ppf(u.chunk(1)).compute() == normal.ppf([0.1, 0.7])).all()


def test_a_unit_is_honoured_or_named(normal):
    assert normal.ppf(0.5 * units.percent) == normal.ppf(0.005)
    with pytest.raises(TypeError, match="in m"):
        normal.ppf(0.5 * units.m)
    for call in (normal.cdf, lambda x: normal.sample(low=x)):
        with pytest.warns(pinv.AccuracyWarning, match="unit km"):
            call([0.5] * units.km)


def test_masked_arrays(normal):
    out = np.ma.masked_all(100)
    assert normal.sample(out=out, rng=1) is out
    assert (out.filled(np.nan) == normal.sample(100, rng=1)).all()
    assert np.isnan(normal.cdf(np.ma.masked_less([-1.0, 1.0], 0))).tolist() == [True, False]
