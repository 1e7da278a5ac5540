"""The range of a whole term on a cell, from those of its parts."""

from .functions import FUNCTIONS, FUNCTIONS_WITH_ORDER
from .intervals import EMPTY, Range, add, multiply, of_constant, power, raised, reciprocal, union
from .terms import Term


def apply(term: Term, *parts: Range) -> Range:
    """The term's own operation, which is no choice, on these ranges."""
    match term.name:
        case "add":
            return add(*parts)
        case "multiply":
            return multiply(*parts)
        case "divide":
            return multiply(parts[0], reciprocal(parts[1]))
        case "raise":
            return raised(*parts)
    (a,) = parts
    if a.is_empty:
        return EMPTY
    if term.name == "power":
        return power(a, term.value)
    if term.name in FUNCTIONS_WITH_ORDER:
        return FUNCTIONS_WITH_ORDER[term.name](a, term.value)
    return FUNCTIONS[term.name](a)


def branch(term: Term, test: Range) -> Term | None:
    """The one that a choice takes for all of this range of its test, if there is one."""
    match term.name:
        case "if_positive":
            fails = test.high <= 0
            passes = test.low >= 0 and not test.may_vanish
        case "if_not_negative":
            fails = test.high <= 0 and not test.may_vanish
            passes = test.low >= 0
        case "if_zero":
            fails = not test.may_vanish
            passes = test.low.is_zero() and test.high.is_zero()
        case _:  # "if_infinite"
            fails = not test.may_be_infinite
            passes = False
    if fails:  # as an undefined test does
        return term.parts[2]
    return term.parts[1] if passes and not test.partial else None


class Ranges:
    """Those of all the terms, for x in one range."""

    def __init__(self, x: Range) -> None:
        self.x = x._replace(flat=bool(x.low == x.high))
        self._known: dict[Term, Range] = {}

    def __call__(self, term: Term) -> Range:
        if term not in self._known:
            self._known[term] = self._enclose(term)
        return self._known[term]

    def _enclose(self, term: Term) -> Range:
        if not term.parts:
            return of_constant(term.value) if term.is_constant else self.x
        if not term.is_choice:
            return apply(term, *map(self, term.parts))
        taken = branch(term, self(term.parts[0]))
        return union(*map(self, term.parts[1:])) if taken is None else self(taken)
