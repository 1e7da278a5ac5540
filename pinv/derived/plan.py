"""How finely each table of a derived law is fitted."""

import math
from typing import NamedTuple

from ..options import COARSEST, TAIL_SHARE, Accuracy
from ..table.arrays import POWER_FORM_ORDER
from .source import Source
from .work import Work

COARSEST_TAIL = 0.1
_OWN_SHARE = 0.4  # of the resolutions asked for, which all the fits of one law may add up to
_OF_RIPPLE = 0.9  # a finer fit would have to follow the parts' ripple
_SLIGHT = 0.02  # of another error: a finer fit would gain nothing
_ALL_DOUBLINGS = 0.1  # and those shares compound, so they add up to this over many doublings
_FINEST, _FINEST_TAIL = 1e-14, 1e-12  # rounding in sums of many terms allows no finer fit
_BELOW_FLOOR = 1e-4  # a table goes at least this far below the floor, and further if its parts do
_LOWEST = 1e-300


class Plan(NamedTuple):
    """What is asked of a derived law, and the work on it."""

    asked: Accuracy
    work: Work
    terms: float  # the mean number of copies of each part
    most_terms: float  # a far tail comes from the greatest number

    def accuracy(self, source: Source, uses: float) -> Accuracy:
        """That of one fit, whose error enters the result `uses` times, or with that chance."""
        asked, doubt = self.asked, source.doubt.plus(source.local_doubt)
        share = _OWN_SHARE / self.work.tables
        slight = min(_SLIGHT, _ALL_DOUBLINGS / math.log2(2 + self.terms))
        largest = max(
            share * asked.u_resolution / max(uses, _SLIGHT),
            _OF_RIPPLE * source.ripple.largest,
            slight * doubt.largest,
        )
        largest = min(max(largest, _FINEST), COARSEST)
        if asked.tail_resolution is None:
            return Accuracy(largest, POWER_FORM_ORDER, None, TAIL_SHARE * largest * _SLIGHT)
        most_uses = uses * self.most_terms / self.terms if self.terms else 1
        relative = max(
            share * asked.tail_resolution / max(most_uses, 1),
            _OF_RIPPLE * source.ripple.relative,
            slight * doubt.relative,
        )
        relative = min(max(relative, _FINEST_TAIL), COARSEST_TAIL)
        floor = asked.tail_floor / max(uses, _LOWEST)
        needless = _SLIGHT * share * asked.tail_resolution * floor
        floor = min(_BELOW_FLOOR * floor, max(needless, _SLIGHT * min(doubt.deep)))
        floor = min(max(floor, _LOWEST), _SLIGHT * largest)
        return Accuracy(largest, POWER_FORM_ORDER, relative, floor)
