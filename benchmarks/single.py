"""One value at a time, as queueing and agent models ask for them."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

import pinv

from .tables import POSITIVE, bell, rng
from .timing import Row, compare

_MOST_SLOWER = 4  # than NumPy's own scalar draw


def single() -> Iterator[Row]:
    normal = pinv.from_pdf(bell)
    counts = pinv.from_distribution(stats.poisson(30))
    gamma = pinv.family.from_pdf(
        lambda x, a: x ** (a - 1) * np.exp(-x), [(0.5, 50)], domain=POSITIVE
    )
    for what, ours, peer in (
        ("`draw(g)`, a normal", lambda: normal.draw(rng), lambda: rng.standard_normal()),
        ("`sample(rng=g)`", lambda: normal.sample(rng=rng), lambda: rng.standard_normal()),
        ("`draw(g)`, Poisson(30)", lambda: counts.draw(rng), lambda: rng.poisson(30)),
        ("`sample(rng=g)`", lambda: counts.sample(rng=rng), lambda: rng.poisson(30)),
        ("`draw(g, 2.5)`, a gamma family", lambda: gamma.draw(rng, 2.5), lambda: rng.gamma(2.5)),
        ("`sample(2.5, rng=g)`", lambda: gamma.sample(2.5, rng=rng), lambda: rng.gamma(2.5)),
    ):
        yield compare(f"{what} / NumPy's scalar draw", ours, peer, 1 / _MOST_SLOWER)
    for what, ours in (("cdf", lambda: normal.cdf(0.3)), ("pdf", lambda: normal.pdf(0.3))):
        yield compare(f"`{what}(0.3)` / `ppf(0.3)`", ours, lambda: normal.ppf(0.3), 1 / 2)

    x = np.linspace(0, 3, 200)
    y = bell(x - 1) + 0.1 * rng.random(len(x))
    yield compare(
        "`from_points` of 200 and one draw / `cumsum` and `interp`",
        lambda: pinv.from_points(x, y).sample(rng=rng),
        lambda: np.interp(rng.random() * y.sum(), y.cumsum(), x),
    )
