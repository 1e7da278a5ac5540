"""Many terms, or a random number of them, from few tables."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..table.arrays import Atoms
from ..table.steps import table_of_atoms
from ..tools.floats import Floats, Indices
from .doubt import Doubt
from .operations import Operation
from .pairs import pair
from .part import Part
from .plan import Plan
from .source import Source, ending_on_atoms, mixture_of, source_of
from .tables import part_from, shortened

_FEW_VALUES = 512


class Count(NamedTuple):
    """The law of the number of times that each part is taken."""

    numbers: Indices  # rising
    chances: Floats
    doubt: Doubt  # which that law's own errors add to the result
    support: tuple[float, float]  # which may reach beyond the numbers
    shape: float = 0.0  # of its upper tail

    @staticmethod
    def fixed(number: int) -> "Count":
        return Count(np.array([number]), np.ones(1), Doubt(), (number, number))

    @property
    def mean(self) -> float:
        return float(self.numbers @ self.chances)


def tables_needed(parts: int, count: Count) -> int:
    """How many `repeated` will make, with that of its own result."""
    blocks = _blocks(count)
    starts = [0, *(block.start for block in blocks)]
    wanted = {*np.diff(starts).tolist(), *(k for block in blocks for k in block.offsets.tolist())}
    made: set[int] = set()
    while wanted := {k for k in wanted if k > 1} - made:
        made |= wanted
        wanted = {half for k in wanted for half in _halves(k)}
    is_fixed = len(count.numbers) == 1
    return max(parts - 1 + len(made) + (0 if is_fixed else len(blocks) + bool(starts[1])), 1)


def repeated(operation: Operation, parts: Sequence[Part], count: Count, plan: Plan) -> Source:
    """The source of all the parts combined, as many times as `count` says."""
    parts = [shortened(part, plan, count.mean) for part in parts]
    if count.numbers.tolist() == [1]:
        return _combined(operation, parts, plan, 1.0)
    one = parts[0]
    if len(parts) > 1:
        one = part_from(_combined(operation, parts, plan, count.mean), plan, count.mean)
    powers = _Powers(operation, one, plan, count)
    if len(count.numbers) == 1:
        return powers.source(int(count.numbers[0]))
    return _compound(operation, powers, count, plan)


def _combined(operation: Operation, parts: Sequence[Part], plan: Plan, uses: float) -> Source:
    """In a balanced tree, so that each part's error is fitted again only a few times."""
    if len(parts) == 1:
        return source_of(parts[0], plan.work)
    if all(part.table.is_list and len(part.atoms.values) <= _FEW_VALUES for part in parts):
        total = parts[0]
        for part in parts[1:-1]:  # in turn, since a short list only shifts a few copies
            total = part_from(pair(operation, total, part, plan.work), plan, uses)
        return pair(operation, total, parts[-1], plan.work)
    first, second = (
        some[0] if len(some) == 1 else part_from(_combined(operation, some, plan, uses), plan, uses)
        for some in (parts[: len(parts) // 2], parts[len(parts) // 2 :])
    )
    return pair(operation, first, second, plan.work)


def _halves(number: int) -> tuple[int, int]:
    """Two smaller numbers that add up to it, and that lead to few others."""
    return (number // 2, number // 2) if number % 2 == 0 else (number - 1, 1)


class _Powers:
    """One part, combined with copies of itself. Each table is made once."""

    def __init__(self, operation: Operation, one: Part, plan: Plan, count: Count) -> None:
        self._operation = operation
        self._plan = plan
        self._mean = count.mean
        nothing = Atoms(np.array([operation.identity]), np.ones(1))
        self._made = {0: Part(table_of_atoms(*nothing, plan.asked), Doubt()), 1: one}

    def part(self, number: int) -> Part:
        if number not in self._made:
            uses = self._mean / number
            self._made[number] = part_from(self.source(number), self._plan, uses)
        return self._made[number]

    def source(self, number: int) -> Source:
        if number in self._made:
            return source_of(self._made[number], self._plan.work)
        first, second = (self.part(half) for half in _halves(number))
        return pair(self._operation, first, second, self._plan.work)


class _Block(NamedTuple):
    """Neighbouring numbers of a count."""

    start: int
    offsets: Indices
    chances: Floats


def _blocks(count: Count) -> list[_Block]:
    numbers, chances = count.numbers, count.chances
    step = max(int(np.gcd.reduce(np.diff(numbers))), 1) if len(numbers) > 1 else 1
    width = step * math.ceil(math.sqrt(len(numbers)))
    first = int(numbers[0]) if numbers[0] >= width or len(numbers) == 1 else 0
    index = (numbers - first) // width
    groups = np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(index)) + 1)
    starts = (first + width * int(index[group[0]]) for group in groups)
    return [_Block(s, numbers[g] - s, chances[g]) for s, g in zip(starts, groups, strict=True)]


def _compound(operation: Operation, powers: _Powers, count: Count, plan: Plan) -> Source:
    """The mixture of the powers is a polynomial in the part, with the operation as its product.

    Horner's rule on blocks of √n terms takes 2√n tables for n numbers, after Paterson and
    Stockmeyer (1973). Each step gives the law of what follows a block's start, given that it is
    reached.
    """
    source, start, chance = None, 0, 0.0
    for block in _blocks(count)[::-1]:
        shares = [
            (weight, source_of(powers.part(offset), plan.work))
            for offset, weight in zip(block.offsets.tolist(), block.chances.tolist(), strict=True)
        ]
        if source is not None:
            rest = part_from(source, plan, chance)
            shares.append(
                (chance, pair(operation, powers.part(start - block.start), rest, plan.work))
            )
        start, chance = block.start, chance + float(block.chances.sum())
        source = mixture_of([(weight / chance, each) for weight, each in shares])
    assert source is not None
    if start:
        source = pair(operation, powers.part(start), part_from(source, plan, 1.0), plan.work)
    return _with_further_numbers(operation, source, powers.part(1), count)


def _with_further_numbers(operation: Operation, source: Source, one: Part, count: Count) -> Source:
    """The support and the tails of the whole count, of which `source` holds the likely numbers."""
    least, most = one.table.support
    ends = list(source.support)
    for number in set(count.support) - {count.numbers[0], count.numbers[-1]}:
        if not number:
            ends.append(operation.identity)
        elif not operation.heeds_signs:
            ends += [number * end if end else 0.0 for end in (least, most)]
        elif least >= 0:
            ends += np.power([least, most], number).tolist()
        elif math.isinf(number) and max(-least, most) > 1:
            ends += [-math.inf, math.inf]
    low, high = float(min(ends)), float(max(ends))
    lower, upper = (
        max(shape, count.shape * math.isinf(end))
        for shape, end in zip(source.shapes, (low, high), strict=True)
    )
    doubt = source.doubt.plus(count.doubt)
    source = replace(source, support=(low, high), shapes=(lower, upper), doubt=doubt)
    return ending_on_atoms(source, np.abs(source.support))
