"""The promise for a hazard, against a cumulative hazard in mpmath."""

import mpmath
import numpy as np


def stepped(edges, rates):
    bins = list(zip(edges[:-1], edges[1:], map(mpmath.mpf, rates), strict=True))
    return lambda t: mpmath.fsum(rate * (min(max(t, a), b) - mpmath.mpf(a)) for a, b, rate in bins)


def repeated(cumulative, period):
    def extended(t):
        laps = mpmath.floor(t / period)
        return laps * cumulative(mpmath.mpf(period)) + cumulative(t - laps * period)

    return extended


@mpmath.workdps(90)
def assert_promise(law, cumulative, starts, risks=(0.02, 3e3), count=16):
    """For quantiles and probabilities, with starts and risks drawn between these ends."""
    rng = np.random.default_rng(1)
    for is_upper in (False, True):
        p = np.r_[rng.uniform(0, 0.5, count // 2), 1e-20 ** rng.random(count // 2)]
        start = rng.uniform(starts[0] - np.ptp(starts) / 5, starts[1], count).clip(starts[0])
        risk = np.exp(rng.uniform(*np.log(risks), count))
        times = (law.isf if is_upper else law.ppf)(p, start=start, risk=risk)
        finite = np.minimum(times, 1e300)
        found = (law.sf if is_upper else law.cdf)(finite, start=start, risk=risk)
        for i, t in enumerate(finite.tolist()):
            slack = 4 * max(np.spacing(abs(t)), 2.3e-308)
            ends = [max(mpmath.mpf(t) + step, mpmath.mpf(start[i])) for step in (-slack, slack)]
            before = cumulative(mpmath.mpf(start[i]))
            depths = [min(risk[i] * (cumulative(end) - before), 1e4) for end in ends]
            exact = [mpmath.exp(-d) if is_upper else -mpmath.expm1(-d) for d in depths]
            _assert_between(found[i], exact, (t, start[i], risk[i]))
            if times[i] == np.inf:
                exact.append(0 if is_upper else 1)
            _assert_between(p[i], exact, (times[i], start[i], risk[i]))


def _assert_between(p, exact, where):
    tolerance = min(1e-10, 1e-8 * max(p, 1e-20))
    assert min(exact) - tolerance <= p <= max(exact) + tolerance, where
