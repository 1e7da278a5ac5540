"""A pytest plugin that puts our class in the place of SciPy's, before SciPy's tests import it."""

import scipy.stats.sampling

import pinv.compat


def pytest_configure():
    scipy.stats.sampling.NumericalInversePolynomial = pinv.compat.NumericalInversePolynomial
