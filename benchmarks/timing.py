"""How things are timed and reported."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from typing import NamedTuple

Work = Callable[[], object]

_ROUNDS, _ROUND_SECONDS = 15, 0.02


class Row(NamedTuple):
    """One comparison. The ratio is peer / ours, so above 1 is in pinv's favour."""

    what: str
    ours: float
    peer: float
    ratio: float
    target: float | None = None
    unit: str = "s"

    @property
    def missed(self) -> bool:
        return self.target is not None and self.ratio < self.target

    def __str__(self) -> str:
        target = "" if self.target is None else f"{self.target:.3g}{' MISSED' * self.missed}"
        ours, peer = (_scaled(value, self.unit) for value in (self.ours, self.peer))
        return f"| {self.what} | {ours} | {peer} | {self.ratio:.3g} | {target} |"


def _scaled(value: float, unit: str) -> str:
    if not unit:
        return f"{value:.2g}"
    prefixes = {"M": 1e6, "k": 1e3, "": 1, "m": 1e-3, "µ": 1e-6, "n": 1e-9}
    prefix = next((p for p, size in prefixes.items() if value >= size), "")
    return f"{value / prefixes[prefix]:.3g} {prefix}{unit}"


def seconds(work: Work, repeats: int = 1) -> float:
    """The mean time of so many calls."""
    start = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - start) / repeats


def compare(
    what: str, ours: Work, peer: Work, target: float | None = None, rounds: int = _ROUNDS
) -> Row:
    """Warm both up, time them in turn, and take medians: a drifting machine then slows both."""
    ours(), peer()
    repeats = [int(_ROUND_SECONDS / seconds(work)) + 1 for work in (ours, peer)]
    pairs = [(seconds(ours, repeats[0]), seconds(peer, repeats[1])) for _ in range(rounds)]
    columns = (*zip(*pairs, strict=True), [b / a for a, b in pairs])
    mine, theirs, ratio = map(statistics.median, columns)
    return Row(what, mine, theirs, ratio, target)


def peak_bytes(work: Work) -> int:
    """The most memory that Python and NumPy held during one call. Kernels allocate none."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
