"""A progress bar, on a terminal only, for work that takes a while."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PATIENCE = 2.0  # seconds before it appears


@contextmanager
def progress(what: str) -> Iterator[Callable[[float], object]]:
    """Gives a function that takes the share of the work that has just been done."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda share: None
        return
    from tqdm import tqdm

    style = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(
        total=1.0, desc=what, bar_format=style, delay=PATIENCE, leave=False, miniters=0
    ) as bar:
        yield lambda share: bar.update(min(share, 1 - bar.n))
