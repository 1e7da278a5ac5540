import numpy as np
import pytest
from scipy import stats

import pinv

from ..reference import UNIT, bell

X = np.array([1, 1.5, 2, 4, 4.5, 7])
Y = np.array([[0, 1, 3, 0, 0, 2], [2, 1, 1, 5, 0.1, 0]])
LAWS = {
    "normal": (lambda: pinv.from_pdf(bell), ()),
    "pole": (lambda: pinv.from_distribution(stats.beta(0.5, 3), order=11), ()),
    "heavy": (lambda: pinv.from_distribution(stats.pareto(0.3)), ()),
    "mixed": (lambda: pinv.mixture([pinv.from_pdf(bell), 0.25, 30], [2, 1, 1]), ()),
    "list": (lambda: pinv.from_distribution(stats.poisson(30)), ()),
    "lattice": (lambda: pinv.from_pmf(lambda k: k**-2.5, domain=(1, np.inf)), ()),
    "gamma": (lambda: pinv.family.from_distribution(stats.gamma, [(0.5, 8)]), (2.7,)),
    "kink": (
        lambda: pinv.family.from_pdf(
            lambda x, c: np.minimum(x / c, (1 - x) / (1 - c)), [(0.3, 0.45)], **UNIT
        ),
        (0.41,),
    ),
    "two": (lambda: pinv.family.from_pdf(bell, [(-2, 2), (1, 1.5)]), (0.3, 1.2)),
    **{
        law: (lambda law=law: pinv.family.from_rows(X, Y, interpolation=law), (1,))
        for law in ("linear", "pchip", "log-log")
    },
}


@pytest.fixture(scope="session", params=LAWS)
def case(request):
    """A law, and its parameters if it has any."""
    build, parameters = LAWS[request.param]
    return build(), parameters


@pytest.fixture(scope="session")
def gamma():
    return LAWS["gamma"][0]()
