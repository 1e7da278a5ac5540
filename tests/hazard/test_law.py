"""What a `Hazard` does: draws, arrivals, summaries, files, threads, Dask, numba and the command."""

import json
import pickle
from pathlib import Path

import dask.array
import matplotlib.pyplot
import numba
import numpy as np
import pytest
from scipy import stats

import pinv
from pinv.cli import main

from ..reference import INF

SAVED = Path(__file__).parents[1] / "data" / "hazard-v3.pinv"
U = np.linspace(0, 1, 41)


@pytest.fixture(scope="module")
def cured():
    """Its integral is 2 (1 - exp(-t))."""
    return pinv.from_hazard(lambda t: 2 * np.exp(-t))


@pytest.fixture(scope="module")
def shop():
    return pinv.from_hazard([2, 0, 6], edges=[9, 12, 13, 17], period=24)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_never_is_inf_with_its_due_probability(cured, dtype):
    draws = cured.sample(100_000, start=1, risk=2, rng=1, dtype=dtype)
    never = np.exp(-4 / np.e)
    assert np.isinf(draws).mean() == pytest.approx(never, abs=0.005) and draws.min() >= 1
    assert cured.sf(INF, start=1, risk=2) == pytest.approx(never, rel=1e-10)
    assert np.isinf(cured.sample(100_000, risk=2, low=1, rng=1, dtype=dtype)).mean() == (
        pytest.approx(never, abs=0.005)
    )
    assert cured.mean() == cured.var() == INF


def test_a_rare_never_is_told_or_left_out_of_the_moments():
    law = pinv.from_hazard(1, domain=(0, 100))
    assert law.mean() == pytest.approx(1, rel=1e-9)
    with pytest.warns(pinv.AccuracyWarning, match="start=90 .* probability 4.5e-05"):
        assert law.mean(start=[10, 90]) == pytest.approx([11, INF], rel=1e-9)


def test_a_doubtful_moment_names_its_start_and_risk():
    with pytest.warns(pinv.AccuracyWarning, match=r"at start=0 and risk=1\.05,"):
        assert pinv.from_hazard(lambda t: 1 / (1 + t)).mean(risk=1.05) == pytest.approx(20)


def test_the_ends_of_each_argument(cured, shop):
    for law in (cured, shop):
        assert (law.sample(9, start=INF) == INF).all() and (law.sample(9, risk=0) == INF).all()
        assert law.cdf([-INF, -1, 5, INF], risk=0).tolist() == [0] * 4
        assert (law.ppf(U, start=-5) == law.ppf(U)).all()
        assert np.isnan(law.ppf([np.nan, -0.1, 1.1] * 8)).all()
    assert shop.support(start=12.5) == (13, INF) and shop.cumulative(INF) == INF
    assert shop.sample(start=10, risk=INF) == 10
    assert pinv.from_hazard([0], edges=[0, 1], period=2).sample() == INF
    assert pinv.from_hazard(lambda t: 1 / (1 - t), domain=(0, 1)).support() == (0, 1)


def test_a_domain_ends_a_period():
    law = pinv.from_hazard([1, 0], edges=[0, 1, 2], period=2, domain=(-3.5, 4.5))
    assert law.cumulative([-3, 0, 9]) == pytest.approx([0.5, 1.5, 4])
    assert law.isf(np.exp(-np.tile([1, 3.75, 4.25], 8)))[:3] == pytest.approx([-1.5, 4.25, INF])


@pytest.mark.parametrize(
    ("given", "message"),
    [({"risk": [1, -2]}, r"risk is -2\.0 at index 1"), ({"start": np.nan}, "start is nan")],
)
def test_a_bad_start_or_risk_is_named_with_its_value(cured, given, message):
    with pytest.raises(ValueError, match=message):
        cured.sample(**given)


def test_logarithms_outlive_the_survival_function():
    law = pinv.from_hazard(lambda t: 2 * t)
    assert law.logsf(1e3, start=1, risk=3) == pytest.approx(-3 * (1e6 - 1), rel=1e-12)
    assert law.logpdf(1e3, risk=3) == pytest.approx(np.log(6e3) - 3e6, rel=1e-12)
    assert law.logcdf([1e-100, 6]) == pytest.approx([np.log(1e-200), -np.exp(-36)], rel=1e-9, abs=0)


def test_summaries_are_those_of_the_time():
    law, risk = pinv.from_hazard(lambda t: 2 * t), np.array([0.25, 4])
    truth = stats.weibull_min(2, scale=risk**-0.5)
    for name in ("mean", "std", "median"):
        assert getattr(law, name)(risk=risk) == pytest.approx(getattr(truth, name)(), rel=1e-8)
    assert pinv.from_hazard(0.5).mean(start=7) == pytest.approx(9, rel=1e-9)


def test_no_draw_lands_where_the_rate_is_zero(shop):
    hours = shop.sample(100_000, start=np.linspace(0, 1e4, 100_000), risk=0.01, rng=1) % 24
    assert (((hours >= 9) & (hours <= 12)) | ((hours >= 13) & (hours <= 17))).all()


def test_arrivals_are_a_poisson_process(shop, cured):
    times = shop.arrivals(10, 24_010, risk=2, rng=1)
    gaps = np.diff(shop.cumulative(np.r_[10, times], risk=2))
    assert stats.kstest(gaps, "expon").pvalue > 1e-3 and gaps.min() >= 0 and times[-1] <= 24_010
    rng = np.random.default_rng(1)
    counts = [len(cured.arrivals(0, INF, rng=rng)) for _ in range(5000)]
    assert (np.mean(counts), np.var(counts)) == pytest.approx((2, 2), abs=0.2)
    assert shop.arrivals(0, 9).shape == (0,)
    with pytest.raises(ValueError, match="the limit is 100,000,000"):
        shop.arrivals(0, INF)
    with pytest.raises(ValueError, match="end must not be before start"):
        shop.arrivals(2, 1)


def test_threads_and_dask(cured):
    start = np.linspace(0, 1, 100_000)
    draws = cured.sample(start=start, rng=1)
    assert (cured.sample(start=start, rng=1, workers=2) == draws).all()
    lazy = pinv.dask.sample(
        cured, len(start), start=start, risk=100, chunks=30_000, rng=1
    ).compute()
    assert stats.kstest(cured.cdf(lazy, start, 100), "uniform").pvalue > 1e-3
    times = dask.array.from_array(start + 1, 30_000)
    assert (cured.cumulative(times, risk=2).compute() == cured.cumulative(start + 1, risk=2)).all()


def test_numba_takes_start_and_risk_by_name(shop):
    @numba.njit
    def inside(law, generator):
        draws = law.draw(generator), law.draw(generator, start=30, risk=0.5)
        return (*draws, law.cumulative(1e6, risk=2), law.ppf(0.5, 1.0, -1.0))

    generator = np.random.default_rng(1)
    expected = shop.draw(generator), shop.draw(generator, 30, 0.5), shop.cumulative(1e6, risk=2)
    *found, bad = inside(shop, np.random.default_rng(1))
    assert tuple(found) == expected and np.isnan(bad)


def test_files_and_pickles_give_the_same_law(cured, shop, tmp_path):
    for law in (cured, shop, pinv.from_hazard(np.exp, domain=(-INF, INF))):
        law.save(tmp_path / "law")
        for copy in (pinv.load(tmp_path / "law"), pickle.loads(pickle.dumps(law))):
            assert type(copy) is pinv.Hazard and copy.report() == law.report()
            assert (copy.ppf(U, risk=3) == law.ppf(U, risk=3)).all()


def test_a_saved_file_opens():
    law = pinv.load(SAVED)  # of 2 + cos(t)
    assert law.cumulative(100) == pytest.approx(200 + np.sin(100), rel=1e-10)


@pytest.mark.parametrize(
    ("name", "value"),
    [(name, value) for name in ("edges", "terms", "doubts", "beyond") for value in (np.nan, -9)]
    + [("domain", np.nan), ("edges", 1e9), ("terms", INF), ("beyond", 1)],
)
def test_a_damaged_file_is_refused(name, value, tmp_path):
    with np.load(SAVED) as file:
        arrays = dict(file)
    assert json.loads(arrays["header"].item())["version"] == 3
    arrays[name].flat[0] = value
    np.savez(tmp_path / "bad.npz", **arrays)
    with pytest.raises(pinv.TableFormatError):
        pinv.load(tmp_path / "bad.npz")


def test_report_and_plot(cured):
    report = cured.report()
    assert report.area == pytest.approx(2, rel=1e-12) and 0 < report.u_error <= 1e-10
    rate, survival, _ = cured.plot(rng=1).axes
    t, heights = rate.lines[0].get_data()
    assert heights == pytest.approx(2 * np.exp(-t), rel=1e-5)
    assert survival.lines[1].get_ydata()[0] == pytest.approx(np.exp(-2))
    matplotlib.pyplot.close()


def test_the_command(capsys, tmp_path, monkeypatch):
    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()[status]

    monkeypatch.chdir(tmp_path)
    Path("starts.txt").write_text("1\n500\n")
    Path("table.csv").write_text("from,to,rate\n0,1,0.5\n1,5,0.25\n")
    run("build --hazard 2*exp(-t) -o cured.pinv")
    first, second = run("sample cured.pinv --start starts.txt --risk 1e3").split()
    assert 1 < float(first) < 1.1 and second == "inf"
    assert json.loads(run("info cured.pinv --json"))["never"] == pytest.approx(np.exp(-2))
    median = run("quantile --hazard 1*(x%2>1) --period 2 --start 4 --risk 2 0.5")
    assert float(median) == pytest.approx(5 + np.log(2) / 2)
    median = run("quantile table.csv --hazard --edges from to --y rate 0.5")
    assert float(median) == pytest.approx(1 + 4 * (np.log(2) - 0.5))
    assert "--edges" in run("sample table.csv --hazard --x from --y rate", 1)
    Path("ages.csv").write_text("age,mx\n0,0.5\n1-4,0.25\n5+,1\n")
    assert float(run("quantile ages.csv --hazard --x age --y mx 0.99")) == pytest.approx(
        5 + np.log(100) - 1.5
    )
    Path("clock.csv").write_text("from,to,calls\n09:00,12:00,20\n12:00,17:00,45\n")
    assert "'12:00' as a number" in run("sample clock.csv --hazard --edges from to --y calls", 1)
    assert "start is nan, and must be a number" in run("sample cured.pinv --start nan", 1)
    assert "risk is -1.0" in run("sample cured.pinv --risk -1", 1)
    assert "apply to a hazard" in run("sample exp(-x^2) --start 1", 1)
    assert "--period does not apply" in run("sample exp(-x^2) --period 1", 1)
