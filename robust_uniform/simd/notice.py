"""One line that tells a waiting user why nothing happens."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator

PATIENCE = 1.0  # seconds of compiling, summed over all kernels
_MESSAGE = "pinv: compiling its kernels, which takes some seconds. Later runs use the cache."


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    with contextlib.suppress(AttributeError, ValueError):  # it may be None, or closed
        return sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
    return False


class Notice:
    """Speaks at most once."""

    def __init__(self) -> None:
        self._spent, self._given = 0.0, False

    def _give(self) -> None:
        self._given = True
        print(_MESSAGE, file=sys.stderr, flush=True)

    @contextlib.contextmanager
    def if_slow(self) -> Iterator[None]:
        """Around each compilation."""
        if self._given or not is_watched():
            yield
            return
        timer, start = threading.Timer(PATIENCE - self._spent, self._give), time.monotonic()
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()
            self._spent += time.monotonic() - start
