"""A proof is of the law that the formula gives, and lists what it leaves out."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import pinv
from pinv.proof.law import EnclosedLaw
from pinv.proof.prover import working
from pinv.sources.expression import parse

from ..reference import INF, UNIT

COARSE = {"u_resolution": 1e-6, "tail_resolution": None}


@pytest.fixture(scope="module")
def flat():
    return pinv.from_expression("1", **UNIT, **COARSE)


@pytest.mark.parametrize(
    ("formula", "area"),
    [
        ("x^(2/3*3)", 2 / 3),
        ("x^(0.1*20)", 2 / 3),
        ("x^where(x < 0, 2, 3)", 1 / 3 + 1 / 4),
        ("2 + (-1)^floor(2*x)", 4),
        ("sinc(max(x, 0))", 1 + special.sici(np.pi)[0] / np.pi),
        ("exprel(0*x)", 2),
        ("1 + xlogy(x > 0, x)^2", 4),
        ("sqrt(x)^0", 2),
        ("1^sqrt(x)", 2),
        ("max(x, 0)^max(x, 0)", 1.7834305107121344),
        ("exp(2*log(x))", 1 / 3),
        ("where(sqrt(x), 1, 0)", 2),
    ],
)
def test_mass_is_where_numpy_gives_values(flat, formula, area):
    """`flat` has nothing below 0, so its u-error is at least the formula's mass there."""
    x = (np.arange(1000) + 0.5) / 1000
    with np.errstate(all="ignore"):
        below = np.nansum(parse(formula)(-x)) / 1000 / area
    assert pinv.prove(flat, formula, domain=(-1, 1)).u_error >= below - 1e-6
    with working() as advance:
        law = EnclosedLaw(formula, False, False, (-1, 1), flat._table.accuracy, advance)
        assert float(law.readings[0][0].area) == pytest.approx(area, rel=1e-8)


@pytest.mark.parametrize(
    "formula",
    [
        "1 + max(x, 0)/max(x, 0)",  # 0/0 on a stretch
        "exp(-1/(x*(x > 0)))",  # -1/-0 is +inf
        "x^(1/49*49) + 1",  # the exponent is whole in exact arithmetic only
    ],
)
def test_a_stretch_that_is_not_settled_is_refused(flat, formula, monkeypatch):
    monkeypatch.setattr("pinv.proof.enclosure.MAX_CELLS", 500)
    with pytest.raises(pinv.AccuracyError, match="does not close"):
        pinv.prove(flat, formula, domain=(-1, 1))


def test_mass_that_only_rounding_gives_is_refused(flat):
    with pytest.raises(pinv.AccuracyError, match="float64 gives it mass"):
        pinv.prove(flat, "where(x < 1, 1, 1 + sqrt(-exp(-1000*x)))", domain=(0, 2))


@pytest.mark.parametrize("slope", ["1e16 + 1 - 1e16", "1 - (1e16 + 1 - 1e16)"])
def test_a_constant_that_cancels_is_read_both_ways(flat, slope):
    """The slope is 0 in one reading and 1 in the other, where F is 1/12 off at x = 1/2."""
    assert pinv.prove(flat, f"1 + ({slope})*x").u_error == pytest.approx(1 / 12, rel=1e-3)


def test_a_constant_that_cancels_harmlessly_is_proved(flat):
    assert pinv.prove(flat, "(1 + cos(pi/2)*x)/(1 - ndtr(5))").u_error < 1e-6


def test_a_constant_that_counts_as_whole_is_listed(flat):
    assert "rounds to 2 is" in " ".join(pinv.prove(flat, "x^(2/3*3)").assumptions)


def test_pi_is_the_true_one_too(flat):
    slope = 1e15 * 1.2246467991473532e-16  # pi less its float
    error = slope / 8 / (1 + slope / 2)
    proof = pinv.prove(flat, "1 + 1e15*(pi*x - 3.141592653589793*x)")
    assert error <= proof.u_error < 1.01 * error


def test_bessel_k_keeps_its_digits_where_its_series_cancel():
    fine = pinv.from_expression("1", **UNIT)
    assert pinv.prove(fine, "k0e(120 + 1e-9*x)/k1(2)").u_error < fine.u_resolution


def test_a_negative_stretch_is_refused(flat):
    with pytest.raises(pinv.DensityError, match="negative between -1 and 0"):
        pinv.prove(flat, "x", domain=(-1, 2))


@pytest.mark.parametrize(
    ("formula", "domain", "mass"),
    [
        ("x^-0.99", (0, 1e-300), "0.85"),  # (4 * 2.2e-308 / 1e-300)**0.01
        ("(-x)^-0.99", (-1e-300, 0), "0.85"),
        ("x^-0.5", (0, 1), None),
    ],
)
@pytest.mark.filterwarnings("ignore::pinv.AccuracyWarning")
def test_mass_among_the_subnormals_is_listed_where_it_matters(formula, domain, mass):
    proof = pinv.prove(pinv.from_expression(formula, domain=domain, **COARSE), formula)
    listed = [each for each in proof.assumptions if "e-308" in each]
    assert [each.split()[-1] for each in listed] == ([f"{mass}."] if mass else [])


@pytest.mark.parametrize(
    ("formula", "domain"), [("x^log(x)", (0, 1)), ("x^-1.001", (1, INF)), ("1", (-INF, 1))]
)
def test_mass_is_not_assumed_away_where_it_shows_no_sign_of_ending(flat, formula, domain):
    with pytest.raises(pinv.AccuracyError, match="cannot be neglected"):
        pinv.prove(flat, formula, domain=domain)


def test_an_older_proof_opens_whole_and_its_report_says_so(tmp_path):
    dist = pinv.from_expression("exp(-x)", domain=(0, INF), prove=True, **COARSE)
    older = pinv.Proof(7e-7, None, ("The density is the formula from 0 to inf.",))
    pinv.Distribution(replace(dist._table, proof=older)).save(tmp_path / "table")
    report = pinv.load(tmp_path / "table").report()
    assert report.proof == older
    assert "may be false" in repr(report) and "may be false" not in repr(dist.report())


def test_a_formula_that_is_no_density_is_called_so():
    with pytest.raises(pinv.DensityError, match="not integrable"):
        pinv.from_expression("exp(-x)", prove=True)
