"""`robust_uniform` and `pinv.rqs`, beside NumPy's own samplers."""

from collections.abc import Iterator
from functools import partial

import pinv
import robust_uniform

from .tables import MILLION, rng
from .timing import Row, compare


def classic() -> Iterator[Row]:
    for name, ours, peer, target in (
        ("robust_uniform.random", robust_uniform.random, rng.random, 1.5),
        ("robust_uniform.normal", robust_uniform.normal, rng.standard_normal, 1),
        ("robust_uniform.exponential", robust_uniform.exponential, rng.standard_exponential, 1),
        ("pinv.rqs.normal", pinv.rqs.normal, rng.standard_normal, 1 / 1.11),
        ("pinv.rqs.exponential", pinv.rqs.exponential, rng.standard_exponential, 1),
    ):
        yield compare(
            f"`{name}`, a million / NumPy",
            partial(ours, size=MILLION, rng=rng),
            partial(peer, MILLION),
            target,
        )
