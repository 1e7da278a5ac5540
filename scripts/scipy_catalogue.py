"""Invert every continuous distribution in SciPy's catalogue from its pdf and support alone.

Each table is judged against SciPy's own cdf at u_resolution=1e-10. Names given as arguments pick
distributions. The exit status is 1 if any misses.
"""

import sys
import time
import warnings

import numpy as np
from scipy import stats
from scipy.stats._distr_params import distcont as CATALOGUE

import pinv

U_RESOLUTION = 1e-10
# SciPy's pdf and cdf disagree by more than the resolution, or take minutes.
UNJUDGED = {
    "geninvgauss": "its cdf is a quadrature, off by up to 1e-9",
    "norminvgauss": "its cdf is a quadrature, off by up to 3e-10",
    "kstwobign": "its pdf integrates to 1 + 9e-10",
    "kstwo": "its pdf is a finite difference of its cdf, and loses 1.4e-9 at the jump at x = 1/n",
    "levy_stable": "it rounds x near 0, so pdf and cdf disagree by 8e-4; and it takes minutes",
    "studentized_range": "its pdf takes milliseconds a point; name it to see it pass",
}
# Its support is stated as the real line, on which it repeats without end.
_DOMAINS = {"vonmises": (-np.pi, np.pi)}
_TAIL = np.geomspace(1e-12, 1e-2, 40)
_U = np.r_[_TAIL, np.random.default_rng(0).random(300), 1 - _TAIL]


def u_error(name: str, parameters: tuple[float, ...]) -> float:
    """The largest u-error beyond what moving x by four floats explains."""
    exact = getattr(stats, name)(*parameters)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        domain = _DOMAINS.get(name, exact.support())
        x = pinv.from_pdf(exact.pdf, domain=domain, u_resolution=U_RESOLUTION).ppf(_U)
        slack = 4 * np.spacing(np.abs(x))
        return float(np.maximum(exact.cdf(x - slack) - _U, _U - exact.cdf(x + slack)).max())


def main(names: list[str]) -> int:
    passed = failed = 0
    for name, parameters in CATALOGUE:
        if names and name not in names:
            continue
        if name in UNJUDGED and not names:
            print(f"skip {name}: {UNJUDGED[name]}")
            continue
        start = time.perf_counter()
        try:
            error = u_error(name, parameters)
            holds, text = error <= U_RESOLUTION, f"{error:.2g}"
        except pinv.PinvError as refusal:
            holds, text = False, str(refusal)
        print(
            f"{'ok  ' if holds else 'FAIL'} {name:20} {time.perf_counter() - start:5.1f} s  {text}",
            flush=True,
        )
        passed, failed = passed + holds, failed + (not holds)
    print(f"{passed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
