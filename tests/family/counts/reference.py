"""The promise of a discrete law, as an assertion on a family's member."""

from types import SimpleNamespace

import numpy as np

P = np.r_[np.geomspace(1e-20, 0.01, 60), np.linspace(0.0213, 0.4987, 60)]


def summed(log_mass, first, last):
    """The law of these masses, summed in long doubles."""
    levels = np.asarray(log_mass(np.arange(first, last + 1.0)), np.longdouble)
    mass = np.exp(levels - levels.max())
    mass /= mass.sum()
    below, above = np.r_[0, mass.cumsum()], np.r_[mass[::-1].cumsum()[::-1], 0]

    def place(k):
        return np.clip(k - first + 1, 0, len(mass)).astype(int)

    return SimpleNamespace(cdf=lambda k: below[place(k)], sf=lambda k: above[place(k)])


def allowed(p):
    return np.minimum(1e-10, 1e-8 * np.maximum(p, 1e-20))


def assert_member(family, point, truth):
    k, j = family.ppf(P, *point), family.isf(P, *point)
    before = np.minimum(j - 1, j * (1 - 1e-15))
    errors = [
        np.maximum(truth.cdf(k - 1) - P, P - truth.cdf(k)) / allowed(P),
        np.maximum(truth.sf(j) - P, P - truth.sf(before)) / allowed(P),
        np.abs(family.cdf(k, *point) - truth.cdf(k)) / allowed(truth.cdf(k)),
        np.abs(family.sf(j, *point) - truth.sf(j)) / allowed(truth.sf(j)),
    ]
    assert np.max(errors) <= 1, f"at {point}: {np.max(errors, axis=1)}"
    k = np.unique(np.r_[k, j])
    below, above = family.cdf(k, *point), family.sf(k, *point)
    is_step = (family.cdf(k - 1, *point) < below) & (below < 1)
    assert (family.ppf(below[is_step], *point) == k[is_step]).all()
    is_step = (family.sf(k - 1, *point) > above) & (above > 0) & (above < 1)
    assert (family.isf(above[is_step], *point) == k[is_step]).all()
