"""Equal parameters share a member."""

from typing import NamedTuple

import numpy as np

from robust_uniform.simd.jit import kernel

from ...tools.floats import Floats, Indices

_MIXER = 0x2545F4914F6CDD1D  # odd, with bits that look random: a product's top bits depend on all


class Groups(NamedTuple):
    """Questions, sorted by their member."""

    points: Floats  # a column for each member, in the order in which they first appear
    member: Indices  # of each question
    order: Indices  # of the questions
    starts: Indices  # (members + 1,) where each member's questions start in `order`

    def questions(self, members: Indices) -> tuple[Indices, Indices]:
        """Those of some members; and for each, its member's place among those."""
        counts = self.starts[members + 1] - self.starts[members]
        place = np.arange(len(members)).repeat(counts)
        shifts = self.starts[members] - (counts.cumsum() - counts)
        return self.order[np.arange(len(place)) + shifts[place]], place


@kernel
def _group(bits: Indices, table: Indices, member: Indices, starts: Indices, order: Indices) -> int:
    """Number the distinct columns through a hash table, and sort by counting. Returns how many."""
    count = 0
    for i in range(member.size):
        key = 0
        for row in range(bits.shape[0]):
            key = (key ^ bits[row, i]) * _MIXER
            key ^= key >> 32
        slot = (key * _MIXER >> 32) & (table.size - 1)
        while True:
            other, row = table[slot], 0
            if other < 0:
                table[slot], member[i] = i, count
                count += 1
                break
            while row < bits.shape[0] and bits[row, i] == bits[row, other]:
                row += 1
            if row == bits.shape[0]:
                member[i] = member[other]
                break
            slot = (slot + 1) & (table.size - 1)
        starts[member[i] + 2] += 1
    for k in range(count):
        starts[k + 2] += starts[k + 1]
    for i in range(member.size):
        order[starts[member[i] + 1]] = i
        starts[member[i] + 1] += 1
    return count


def groups_of(points: Floats) -> Groups:
    """`points` has a row for each parameter, and a column for each question."""
    size = points.shape[1]
    table = np.full(2 << size.bit_length(), -1, np.intp)
    member, order = np.empty((2, size), np.intp)
    starts = np.zeros(size + 2, np.intp)
    count = _group(np.ascontiguousarray(points).view(np.int64), table, member, starts, order)
    return Groups(points[:, order[starts[:count]]], member, order, starts[: count + 1])
