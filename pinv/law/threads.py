"""Sharing the chunks of an array among threads."""

import operator
import os
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from robust_uniform.stream import CHUNK

MAX_WORKERS = 1024
_CHUNKS_PER_CALL = 1 << 9  # a kernel cannot be interrupted, so it returns this often


def check_workers(workers: Any) -> int:
    """The number of threads to use."""
    try:
        count = operator.index(workers)
    except TypeError:
        raise TypeError(f"workers must be an integer, not {workers!r}") from None
    if count == -1:
        return (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )
    if not 1 <= count <= MAX_WORKERS:
        raise ValueError(f"workers must be -1, or from 1 to {MAX_WORKERS}, not {workers!r}")
    return count


def share_out(work: Callable[[range], None], count: int, workers: int) -> None:
    """Call `work` on consecutive ranges of chunk numbers that cover `count` draws."""
    total = -(-count // CHUNK)
    # Threads take small lots in turn, so that a slow core holds no one up.
    size = _CHUNKS_PER_CALL if workers == 1 else min(total // (32 * workers) + 1, _CHUNKS_PER_CALL)
    starts, failures = iter(range(0, total, size)), {}

    def take_lots() -> None:
        for start in starts:
            try:
                work(range(start, min(start + size, total)))
            except Exception as error:
                failures[start] = error
            if failures:
                return

    # Threads are made for each call, so that none is alive at a fork.
    threads = [threading.Thread(target=take_lots) for _ in range(min(workers, total) - 1)]
    try:
        for thread in threads:
            thread.start()
        take_lots()
    finally:
        deque(starts, maxlen=0)  # after an interrupt, the others find nothing more to do
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
    if failures:
        raise failures[min(failures)]
