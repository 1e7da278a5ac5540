"""The rare lanes that a vector loop gets wrong are noted with no branch, and mended after it.

A branch or a call in the loop would cost more than the mending does. The notes have a bit for each
lane, and each vector has its own byte, so that no store waits for the one before.
"""

import numpy as np

from .jit import inlined
from .lanes import LANES, Pointer, bit_length, view


@inlined
def note(notes: Pointer, first: int, mask: int) -> None:
    """Note the lanes of `mask` in the vector that starts at `first`. Every vector needs a note."""
    view(notes, np.uint8)[first // LANES] = mask


@inlined
def list_noted(notes: Pointer, count: int, lanes: Pointer) -> int:
    """List the noted ones among the first `count` lanes. Returns how many they are."""
    found = 0
    for first in range(0, count, 64):
        word = (
            notes[first >> 6]
            if count - first >= 64
            else notes[first >> 6] & (1 << count - first) - 1
        )
        while word:
            lanes[found] = first + bit_length(word & -word) - 1
            found, word = found + 1, word & word - 1
    return found
