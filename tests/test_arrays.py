"""Labelled, masked and lazy arrays, and units."""

import astropy.units as units
import numpy as np
import pandas as pd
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


DAYS = pd.to_timedelta([1, 2, 4], unit="D")
DATES = pd.date_range("2024-01-01", periods=3, tz="UTC")


def test_durations_count_their_ticks_with_a_warning(normal):
    ticks = np.array([1, "NaT"], "m8[s]")
    for given in (ticks, list(ticks), xarray.DataArray(ticks)):
        with pytest.warns(pinv.AccuracyWarning, match="durations as bare counts.*timedelta64"):
            found = normal.cdf(given)
        assert found[0] >= normal.cdf(1.0) and np.isnan(found[1])
    with pytest.warns(pinv.AccuracyWarning, match="low reads a duration"):
        assert normal.truncate(np.timedelta64(1, "ns")).support[0] == 1
    with pytest.raises(TypeError, match="probabilities, not durations"):
        normal.ppf(DAYS)
    with pytest.raises(TypeError, match="numbers, not dates"):
        normal.cdf(DATES[0])


@pytest.mark.parametrize(
    "build",
    [
        lambda x: pinv.from_points(x, [1, 2, 1]),
        lambda x: pinv.from_histogram([1, 2], x, density=True),
        lambda x: pinv.from_weights([1, 2, 1], x),
        lambda x: pinv.family.from_rows(x, [[1, 2, 1]]),
        lambda x: pinv.family.from_grid([[0, 1], x], np.ones((2, 3))),
    ],
)
def test_a_constructor_names_what_it_drops(build):
    with pytest.raises(pinv.DensityError, match="not dates"):
        build(DATES)
    naive = DATES.tz_localize(None)
    for x, message in ((DAYS, "durations"), (naive, "dates"), ([1, 2, 4] * units.km, "unit km")):
        with pytest.warns(pinv.AccuracyWarning, match=message):
            build(x)


def test_a_unit_is_found_in_rows_and_meshes():
    x = [0, 1] * units.km
    with pytest.warns(pinv.AccuracyWarning, match="unit km"):
        pinv.family.from_rows([x, 2 * x], np.ones((2, 2)))
    with pytest.warns(pinv.AccuracyWarning, match="unit km"):
        pinv.family.from_grid(np.meshgrid(x, x, indexing="ij"), np.ones((2, 2)))


@pytest.mark.parametrize(
    "times",
    [
        DAYS,
        pd.Series(DATES),
        pd.Categorical(DAYS),
        pd.DataFrame({"wait": DAYS}),
        [0, np.timedelta64(1, "ns"), np.inf],
        DAYS[0],
        [1, 2, 4] * units.day,
    ],
)
def test_a_hazard_refuses_dates_and_units(times):
    law = pinv.from_hazard(0.01)
    for call in (
        law.sf,
        law.cumulative,
        lambda t: law.sample(start=t),
        lambda t: law.sample(high=t),
        lambda t: law.ppf(0.5, low=t),
        lambda t: law.arrivals(0, t),
        lambda t: pinv.from_hazard([1, 2], edges=t),
        lambda t: pinv.from_hazard(t, edges=range(4)),
        lambda t: pinv.from_hazard(1, period=t),
        lambda t: pinv.from_hazard(np.exp, breakpoints=t),
        lambda t: pinv.from_hazard(lambda _: t),
    ):
        with pytest.raises(TypeError, match=r"takes numbers, not d|holds no unit"):
            call(times)


def test_a_hazard_honours_percent():
    law = pinv.from_hazard([1, 2] * units.percent, edges=[0, 1, 2])
    assert law.cumulative(2, risk=50 * units.percent) == pytest.approx(0.015)


def test_masked_arrays(normal):
    out = np.ma.masked_all(100)
    assert normal.sample(out=out, rng=1) is out
    assert (out.filled(np.nan) == normal.sample(100, rng=1)).all()
    assert np.isnan(normal.cdf(np.ma.masked_less([-1.0, 1.0], 0))).tolist() == [True, False]
