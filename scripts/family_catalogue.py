"""Make a direct family of every continuous law in SciPy's catalogue, with all parameters varying.

Each member's quantiles are judged against SciPy's own cdf. Names given as arguments pick families.
The exit status is 1 if any misses.
"""

import sys
import time
import warnings

import numpy as np
from scipy import stats
from scipy.stats._distr_params import distcont as CATALOGUE

import pinv

MEMBERS = 30  # enough for a batch
U_RESOLUTION = 1e-10
_SPREAD = 0.2  # each shape lies within this share of the catalogue's
# docs/families.md names these.
LEFT_OUT = {
    "ksone": "at the catalogue's n = 1,000 its pdf takes a millisecond",
    "kstwo": "its pdf is a finite difference of its cdf",
    "levy_stable": "its pdf is a quadrature that takes milliseconds, and rounds x near 0",
    "studentized_range": "its pdf is a quadrature that takes milliseconds",
}
# SciPy's own cdf is no nearer to the integral of its pdf: it is a quadrature, or a short series.
_ROUGH = {"geninvgauss": 1e-7, "kstwobign": 1e-9}


def _parameters(family: stats.rv_continuous, shapes: tuple[float, ...]) -> list[np.ndarray]:
    """Valid shapes near the catalogue's, then `loc` and `scale`."""
    rng, count = np.random.default_rng(0), 20 * MEMBERS
    columns = []
    for value, info in zip(shapes, family._shape_info(), strict=True):
        column = value + _SPREAD * (abs(value) or 1) * rng.uniform(-1, 1, count)
        columns.append(np.round(column + rng.random(count)) if info.integrality else column)
    columns += [rng.uniform(-3, 3, count), rng.uniform(0.5, 2, count)]
    is_valid = ~np.isnan(family.support(*columns)[0])
    return [column[is_valid][:MEMBERS] for column in columns]


def u_error(name: str, shapes: tuple[float, ...]) -> float:
    """The largest u-error beyond what moving x by four floats of x or of `loc` explains."""
    exact = getattr(stats, name)
    given = _parameters(exact, shapes)
    u = np.random.default_rng(1).random((3, MEMBERS))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        x = pinv.family.from_distribution(exact).ppf(u, *given)
        slack = 4 * np.spacing(np.maximum(np.abs(x), np.abs(given[-2])))
        below, above = exact.cdf(x - slack, *given), exact.cdf(x + slack, *given)
    return float(np.maximum(below - u, u - above).max())


def main(names: list[str]) -> int:
    passed = failed = 0
    for name, shapes in CATALOGUE:
        if names and name not in names:
            continue
        if name in LEFT_OUT and not names:
            print(f"skip {name}: {LEFT_OUT[name]}")
            continue
        start = time.process_time()
        try:
            error = u_error(name, shapes)
            holds, text = error <= _ROUGH.get(name, U_RESOLUTION), f"{error:.2g}"
        except pinv.PinvError as refusal:
            holds, text = False, str(refusal)
        seconds = time.process_time() - start
        print(f"{'ok  ' if holds else 'FAIL'} {name:20} {seconds:5.1f} s  {text}", flush=True)
        passed += holds
        failed += not holds
    print(f"{passed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
