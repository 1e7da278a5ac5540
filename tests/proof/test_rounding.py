"""The bound on rounding holds for the kernels themselves, whichever scheme they use."""

from dataclasses import replace

import numpy as np
import pytest
from flint import arb, arb_poly

import pinv
from pinv.kernels.layout import CENTER
from pinv.proof.prover import working
from pinv.proof.rounding import rounding


def shares_of_the_bound(half, p, y):
    c = half.powers(CENTER) if half.nodes.size else half.coefficients
    rows = half.p.searchsorted(p, "right") - 1
    for i, share, found in zip(rows.tolist(), p.tolist(), y.tolist(), strict=True):
        start, stop = half.p[i : i + 2].tolist()
        t = (arb(share) - start) / (arb(stop) - start)
        inner = arb_poly(c[i, 1:].tolist())(t - CENTER if half.nodes.size else t)
        exact = c[i, 0].item() + t * inner
        yield float(abs(found - exact) / rounding(c[i], t, abs(exact)))


@pytest.mark.parametrize("order", [1, 3, 5, 6, 17])
def test_rounding_moves_no_quantile_further_than_its_bound(order):
    options = {"order": order, "u_resolution": 1e-6, "tail_resolution": None}
    table = pinv.from_expression("exp(-x^2/2)", **options)._table
    # With every interval starting at 0, the last rounding hides none of the others.
    c = table.left.coefficients.copy()
    c[:, 0] = 0
    half = replace(table.left, coefficients=c, ends=np.full(len(c), np.inf))
    dist = pinv.Distribution(replace(table, left=half))
    p = np.random.default_rng(order).uniform(half.p[0], 0.5, 2000)
    one_by_one = np.array([dist.ppf(share) for share in p.tolist()])
    with working():
        for y in (dist.ppf(p), one_by_one):
            assert 0.2 < max(shares_of_the_bound(half, p, y)) <= 1


def test_the_linear_term_passes_through_seven_roundings():
    """Four in t, two in Estrin's scheme, and the last one."""
    with working():
        assert rounding(np.array([0.0, 1, 0, 0, 0, 0]), arb(1), arb(1)) >= 7 * 2.0**-53
