"""The formula reader."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import pinv
from pinv.sources.expression import FUNCTIONS, constant_parts, parse, read_tree

X = np.array([0.25, 0.5, 2.0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + 2^3^2", 512 - X**2),
        ("2*x^-1", 2 / X),
        ("x**3/expm1(x)", X**3 / np.expm1(X)),
        (" np.exp(-x)\n * math.pi", np.exp(-X) * np.pi),
        ("where(0.3 < x <= 2, x, 0)", [0, 0.5, 2]),
        ("(x > 0.3) & (x < 1)", [0, 1, 0]),
        ("(x < 1) + (x < 0.3)", [2, 1, 0]),
        ("1 if x < 0.3 or not x < 1 else 5", [1, 5, 1]),
        ("gamma(x) * erfc(x) * kv(1, x)", special.gamma(X) * special.erfc(X) * special.kv(1, X)),
        ("max(x, 1) * ln(e)", [1, 1, 2]),
        ("3", [3, 3, 3]),
        ("x\u00b2 \u2212 \u03c0", X**2 - np.pi),
    ],
)
def test_formulas_mean_what_they_say(text, expected):
    np.testing.assert_allclose(parse(text)(X), expected, rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "cannot read"),
        ("2x", r"every \* spelled out"),
        ("exp(-y)", "unknown name 'y'"),
        ("Exp(x)", "Did you mean exp"),
        ("exp(x, x)", "takes 1 argument"),
        ("exp(x, out=x)", "other syntax"),
        ("x.__class__", "unknown name"),
        ("open('file')", "unknown function"),
        ("[x for x in x]", "other syntax"),
        ("'a' * 9", "other syntax"),
        ("x > 0 & x < 1", "brackets"),
        ("9**9**9", "too large"),
        ("1" + "0" * 400, "too large"),
        ("x+" * 3000 + "x", "limit is 4,000"),
        ("-" * 3000 + "x", "nested"),
        ("0<(" * 60 + "x" + ")<1" * 60, "chains of comparisons"),
        ("(" * 1000 + "x" + ")" * 1000, "nested"),
    ],
    ids=lambda text: text[:20],
)
def test_other_text_is_refused(text, words):
    with pytest.raises(pinv.DensityError, match=words):
        pinv.from_expression(text)


def test_constant_parts_have_the_evaluators_values():
    tree = read_tree("x^(2/3*3) + (1e16 + 1 - 1e16)*x - pi")
    assert list(constant_parts(tree).values()) == [2.0, 0.0, np.pi]


def test_text_is_never_executed(tmp_path):
    with pytest.raises(pinv.DensityError):
        pinv.from_expression(f"__import__('pathlib').Path({str(tmp_path / 'made')!r}).touch()")
    assert not list(tmp_path.iterdir())


def test_log_and_options_pass_through():
    dist = pinv.from_expression("-x", log=True, domain=(1000, np.inf), u_resolution=1e-12)
    assert dist.median() == pytest.approx(1000 + np.log(2), abs=1e-11)


ATOMS = st.sampled_from(["x", "x", "-x", "0", "1", "2.5", "1e300", "pi", "inf"])
OPERATORS = st.sampled_from(["+", "-", "*", "/", "^", "%", "//", "<", "==", " and ", "&", ","])


def formulas(functions):
    return st.recursive(
        ATOMS,
        lambda inner: (
            st.builds("({}{}{})".format, inner, OPERATORS, inner)
            | st.builds("{}({})".format, st.sampled_from(functions), inner)
        ),
        max_leaves=6,
    )


@settings(max_examples=500)
@given(st.text(max_size=30) | formulas(FUNCTIONS))
def test_any_text_gives_a_function_or_a_pinv_error(text):
    with contextlib.suppress(pinv.PinvError), np.errstate(all="ignore"):
        assert parse(text)(X).shape == X.shape


@pytest.mark.filterwarnings("ignore::pinv.AccuracyWarning")
@settings(max_examples=200)
@given(
    formulas(["exp", "log", "sqrt", "abs", "cos", "tanh", "floor", "erfc", "gamma"]),
    st.sampled_from(["{}", "abs({})*exp(-x*x)"]),
    st.sampled_from([(-np.inf, np.inf), (0, np.inf), (0, 1), (-3, 7)]),
    st.booleans(),
)
def test_any_formula_gives_a_table_or_a_pinv_error(text, frame, domain, log):
    with contextlib.suppress(pinv.PinvError):
        x = pinv.from_expression(frame.format(text), domain=domain, log=log).sample(100, rng=1)
        assert np.isfinite(x).all() and domain[0] <= x.min() and x.max() <= domain[1]
