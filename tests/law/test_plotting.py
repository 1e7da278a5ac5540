"""What the pictures hold."""

import json
import pickle

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import pinv
from pinv.cli import main

POSITIVE = 0, np.inf


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def line(panel, label):
    (found,) = (each for each in panel.lines if each.get_label().startswith(label))
    return map(np.asarray, found.get_data())


def labels(figure):
    return [panel.get_xlabel() for panel in figure.axes]


@pytest.fixture(scope="module")
def claims():
    return pinv.mixture([0, pinv.from_distribution(stats.expon())], [0.7, 0.3])


@pytest.fixture(scope="module")
def gamma():
    def pdf(energy, shape):
        return energy ** (shape - 1) * np.exp(-energy)

    return pinv.family.from_pdf(pdf, [(0.5, 8)], domain=POSITIVE, u_resolution=1e-6)


def test_a_poisson_law_shows_its_masses_and_its_steps():
    masses, tails, steps = pinv.from_distribution(stats.poisson(3)).plot().axes
    k, heights = line(masses, "mass")
    assert list(k) == list(range(12)) and heights == pytest.approx(stats.poisson.pmf(k, 3))
    assert heights.max() < masses.get_ylim()[1] < 1.5 * heights.max()
    shares = [segment[1, 1] for segment in masses.collections[0].get_segments()]
    assert shares == pytest.approx(heights, abs=0.005)
    k, beyond = line(tails, "upper")
    assert beyond == pytest.approx(stats.poisson.sf(k - 1, 3), rel=1e-5)
    k, below = line(steps, "cdf")
    assert below == pytest.approx(stats.poisson.cdf(k, 3))


def test_a_discrete_law_shows_its_error_against_a_cdf():
    error = pinv.from_distribution(stats.poisson(3)).plot(stats.poisson(3.001).cdf).axes[2]
    _, errors = line(error, "against")
    assert errors.max() == pytest.approx(0.001 * stats.poisson.pmf(3, 3), rel=0.01)
    assert errors.max() < error.get_ylim()[1] and error.get_xlim()[0] > 1e-25


@pytest.mark.parametrize(
    ("law", "scale"),
    [(stats.geom(1e-6), "linear"), (stats.zipf(1.5), "log")],
    ids=["long", "heavy"],
)
def test_a_long_discrete_law_shows_a_bounded_number_of_masses(law, scale):
    panel = pinv.from_distribution(law).plot().axes[0]
    k, heights = line(panel, "mass")
    assert 100 < len(k) < 21_000 and heights == pytest.approx(law.pmf(k), rel=1e-3)
    assert panel.get_xscale() == panel.get_yscale() == scale
    assert panel.patches[0].get_data().values[0] == pytest.approx(heights[0], rel=0.1)


def test_atoms_have_their_own_marks_and_scale(claims):
    panel = claims.plot().axes[0]
    (scale,) = panel.child_axes
    assert np.ravel(list(line(scale, "atoms"))) == pytest.approx([0, 0.7])
    assert 0.7 < scale.get_ylim()[1] < 1 and 0.3 < panel.get_ylim()[1] < 0.45
    x, density = line(panel, "density")
    assert density == pytest.approx(0.3 * stats.expon.pdf(x), rel=1e-4) and x[-1] > 5
    assert panel.patches[0].get_data().values.max() < 0.32


def test_the_errors_of_a_mixture_spread_over_their_panel(claims):
    panel = claims.plot().axes[2]
    p, errors = line(panel, "upper")
    assert np.ptp(np.log(p)) > 0.8 * np.ptp(np.log(panel.get_xlim()))
    low, high = panel.get_ylim()
    assert ((low < errors) & (errors < high))[p > 1e-20].all()
    assert max(list(line(panel, "worst"))[1]) == claims.report().u_error


@pytest.mark.parametrize("law", [stats.gamma(0.2), stats.beta(0.5, 0.5), stats.dgamma(0.5)])
def test_a_pole_is_cut_off(law):
    panel = pinv.from_distribution(law).plot().axes[0]
    x, density = line(panel, "density, cut off")
    top = panel.get_ylim()[1]
    assert density.max() > 3 * top
    assert (law.pdf(np.linspace(x[0], x[-1], 100)) > top / 20).mean() > 0.3


def test_a_narrow_peak_and_a_far_one_are_shown_whole():
    parts = [pinv.from_distribution(stats.norm(*p)) for p in [(0, 1), (1, 1e-3), (40, 1)]]
    panel = pinv.mixture(parts, [0.75, 0.2, 0.05]).plot().axes[0]
    x, density = line(panel, "density")
    assert density.max() == pytest.approx(0.2 * stats.norm.pdf(0, 0, 1e-3), rel=0.01)
    assert panel.get_yscale() == "log" and panel.get_ylim()[1] > density.max() and x[-1] > 42


def test_a_law_over_many_decades_has_logarithmic_axes():
    panel = pinv.from_distribution(stats.lognorm(3)).plot().axes[0]
    assert panel.get_xscale() == panel.get_yscale() == "log"


def test_a_member_with_a_pole_does_not_flatten_the_others(gamma):
    members, quantiles = gamma.plot().axes
    assert stats.gamma.pdf(7, 8) > members.get_ylim()[1] / 10
    shapes, medians = line(quantiles, "u = 0.5")
    assert medians == pytest.approx(stats.gamma.median(shapes), rel=1e-4)


def test_the_names_of_a_family_survive_a_file_and_a_pickle(gamma, tmp_path):
    gamma.save(tmp_path / "gamma.pinv")
    for law in gamma, pinv.load(tmp_path / "gamma.pinv"), pickle.loads(pickle.dumps(gamma)):
        assert labels(law.plot()) == ["energy", "shape"]


@pytest.mark.parametrize("names", [["x", "$\\bad$"], ["x", "a", "b"], "xa", [1, 2]])
def test_a_file_with_unsound_names_is_refused(gamma, tmp_path, names):
    gamma.save(tmp_path / "gamma.pinv")
    with np.load(tmp_path / "gamma.pinv") as file:
        arrays = dict(file)
    arrays["header"] = json.dumps(json.loads(arrays["header"].item()) | {"names": names})
    np.savez(tmp_path / "bad.npz", **arrays)
    with pytest.raises(pinv.TableFormatError, match="names"):
        pinv.load(tmp_path / "bad.npz")


@pytest.mark.parametrize(
    ("source", "ranges", "expected"),
    [
        (stats.norm, [(0, 1), (1, 2)], ["x", "loc", "scale"]),
        (stats.Normal, [(0, 1), (1, 2)], ["x", "mu", "sigma"]),
        (stats.binom, [range(1, 9), (0.1, 0.9)], ["k", "n", "p"]),
        (lambda *given: stats.Normal(mu=given[0]), [(0, 1)], ["x", "parameter"]),
    ],
)
def test_scipy_names_its_parameters(source, ranges, expected):
    assert labels(pinv.family.from_distribution(source, ranges, direct=True).plot()) == expected


def test_the_command_saves_the_names_of_a_discrete_family(tmp_path):
    path = str(tmp_path / "law.pinv")
    assert main(["build", "--discrete", "q^k", "--parameter", "q", "0.1", "0.5", "-o", path]) == 0
    assert labels(pinv.load(path).plot()) == ["k", "q"]


def test_empty_rows_are_left_out():
    rows = pinv.family.from_rows([0, 1], [[0, 0], [1, 1], [0, 2]], empty="nan")
    members, quantiles = rows.plot().axes
    assert [each.get_label() for each in members.lines] == ["1", "2"]
    assert quantiles.get_xlabel() == "row" and not (quantiles.get_xticks() % 1).any()


def test_a_joint_law_has_one_colour_scale_and_its_names(tmp_path):
    law = pinv.family.joint(lambda age, dose: age + dose, [(0, 1), (0, 1)], u_resolution=1e-6)
    law.save(tmp_path / "law.pinv")
    exact, drawn = pinv.load(tmp_path / "law.pinv").plot().axes
    assert (exact.get_xlabel(), exact.get_ylabel()) == ("age", "dose")
    density, draws = exact.collections[0], drawn.collections[0]
    assert density.norm is draws.norm and density.get_clim() == pytest.approx((0, 2), abs=0.02)
    assert draws.get_array().mean() == pytest.approx(1, rel=0.01)
    assert density.colorbar.ax.get_ylabel() == "density"


def test_a_grid_of_three_variables_shows_each_pair():
    counts = np.zeros((2, 2, 2))
    counts[0, 1, 0] = counts[1, 0, 0] = counts[1, 1, 1] = 1
    figure = pinv.from_histogram((counts, [[0, 1, 2], [0, 10, 20], [0, 100, 200]])).plot()
    pairs = [panel for panel in figure.axes if panel.collections]
    ends = [(round(panel.get_xlim()[1]), round(panel.get_ylim()[1])) for panel in pairs]
    assert ends == [(2, 20), (2, 200), (20, 200)]
    assert pairs[0].collections[0].get_array().mask[:15, :15].all()
    assert pairs[-1].collections[0].colorbar.ax.get_ylabel() == "draws in a cell"


def test_the_pole_of_a_hazard_is_cut_off():
    rate, _, events = pinv.from_hazard(lambda t: 0.5 / np.sqrt(t)).plot().axes
    t, means = rate.lines[0].get_data()
    assert means[-1] == pytest.approx(0.5 / np.sqrt(t[-1]), rel=1e-4)
    assert means[-1] > rate.get_ylim()[1] / 10
    t, density = line(events, "density, cut off")
    assert density[1:] == pytest.approx(stats.weibull_min.pdf(t[1:], 0.5), rel=1e-4)
