"""What a law of one variable asks of its data."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from robust_uniform.bits import Rng
from robust_uniform.outputs import Output

from ..diagnostics import Report
from ..kernels import vector
from ..kernels.quantities import DENSITY, MASS, SIGNED
from ..options import Accuracy
from ..tools.floats import Floats
from .entropy import entropy_of_quantiles
from .integrals import moment_of_quantiles

if TYPE_CHECKING:
    from ..kernels.extension import Scalars

Parameters: TypeAlias = Sequence[Floats]

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")
_MOST_SUMMED = 256  # values; a sum over more takes longer than an integral over the quantiles
_MOST_LISTED = 1 << 20


class Contents(NamedTuple):
    """What a file holds."""

    kind: str
    header: dict[str, Any]
    arrays: dict[str, Any]


class Engine(ABC):
    """Four methods make an engine. The others have defaults, for which it may know a faster way.

    Every array is flat and contiguous, and all in one call are equally long. The parameters have
    been checked against `ranges`. Threads call an engine at once. A probability is *signed*: p for
    the lower tail and -p for the upper, with p at most 1/2. NaN gives NaN.
    """

    accuracy: Accuracy
    support: tuple[float, float]  # it holds every member's
    floors: tuple[float, float]  # the probabilities down to which the two tails are promised
    ranges: tuple[tuple[float, float], ...] = ()
    dtype: np.dtype[Any] = np.dtype(np.float64)  # int64 if every value is whole
    ends_move = False  # whether the members differ in their support
    has_empty_members = False  # they hold no mass, and all that is asked of them is NaN
    has_atoms = False
    is_discrete = False  # whether it has nothing else
    is_exact = False  # to rounding, whatever `accuracy` says
    whole_parameters = False
    whole: tuple[bool, ...] = ()  # which parameters are whole numbers, if not all are
    may_be_infinite = False  # whether `inf` is one of its values
    defaults: tuple[tuple[str, float], ...] = ()  # if its parameters are keywords: name and default
    portable: str | None = None  # its key in `pinv.portable`, if it runs in JAX and PyTorch
    # With no parameters it may offer `ppf` and `at` for one float, where arrays cost the most.
    one_ppf: Callable[[float, bool], float] | None = None
    one_at: Callable[[float, int], float] | None = None

    @abstractmethod
    def quantiles(self, signed: Floats, parameters: Parameters, out: Floats) -> None:
        """x at signed probabilities. At 0 and -0 it is the end of the support."""

    @abstractmethod
    def at(self, x: Floats, parameters: Parameters, quantity: int, out: Floats) -> None:
        """One of `pinv.kernels.quantities`. Only a discrete law is asked for MASS."""

    @abstractmethod
    def report(self) -> Report:
        """What was asked for, and what was reached."""

    @abstractmethod
    def contents(self) -> Contents:
        """Its file; or an error that says why it has none."""

    @property
    def counts(self) -> range:
        """How many parameters it takes. Any beyond `ranges` may have every value but NaN."""
        return range(len(self.ranges), len(self.ranges) + 1)

    def is_whole(self, number: int) -> bool:
        """Whether this parameter must be a whole number."""
        return self.whole_parameters or any(self.whole[number : number + 1])

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the parameters, in messages."""
        count = self.counts[-1]
        if count == 1:
            return ("the parameter",)
        if count <= len(_ORDINALS):
            return tuple(f"the {ordinal} parameter" for ordinal in _ORDINALS[:count])
        return tuple(f"parameter {number + 1}" for number in range(count))

    @property
    def reach(self) -> tuple[float, float]:
        """No draw lies outside this."""
        return self.support

    def ppf(self, u: Floats, upper: bool, parameters: Parameters, out: Floats) -> None:
        """`ppf`, or `isf` if `upper`. With atoms, it must give the least x that reaches u."""
        signed = np.empty(len(u))
        vector.to_signed(u, upper, signed)
        self.quantiles(signed, parameters, out)

    def far_quantiles(self, signed: Floats, parameters: Parameters, out: Floats) -> None:
        """`quantiles`, for probabilities that may all lie far out in a tail."""
        self.quantiles(signed, parameters, out)

    def ends(self, parameters: Parameters) -> tuple[Floats, Floats]:
        """Those of each member's support; or one pair, if all share it."""
        if not self.ends_move:
            return np.array(self.support[:1]), np.array(self.support[1:])
        low, high = np.empty((2, len(parameters[0])))
        self.quantiles(np.full(len(low), 0.0), parameters, low)
        self.quantiles(np.full(len(high), -0.0), parameters, high)
        return low, high

    def is_empty(self, low: float, high: float, parameters: Parameters) -> bool:
        """Whether one member is known to have no mass from low to high."""
        first, last = self.ends(parameters)
        if high <= first[0] or low >= last[0]:
            return True
        start, end = (self.values_at(np.array([x]), parameters, SIGNED)[0] for x in (low, high))
        middle = np.array([low / 2 + high / 2])
        return bool(start == end != 0 and self.values_at(middle, parameters, DENSITY)[0] == 0)

    def values_at(self, x: Floats, parameters: Parameters, quantity: int) -> Floats:
        """`at`, as a new array."""
        out = np.empty(len(x))
        self.at(x, parameters, quantity, out)
        return out

    def moment(self, center: Floats, power: int, unit: Floats, parameters: Parameters) -> Floats:
        """The mean of ((x - center) / unit)**power."""
        return moment_of_quantiles(self, center, power, unit, parameters)

    def entropy(self, parameters: Parameters) -> Floats:
        """In nats: of the masses if the law is discrete, and else of the density."""
        values = self.listed() if parameters else None
        if values is None or len(values) > _MOST_SUMMED:
            return entropy_of_quantiles(self, parameters)
        total = np.zeros(len(parameters[0]))
        for value in values:
            masses = self.values_at(np.full(len(total), value), parameters, MASS)
            total -= masses * np.log(np.where(masses > 0, masses, 1.0))
        return total

    def listed(self) -> Floats | None:
        """All the values that any member may take, in order, if they are few enough to list."""
        low, high = self.support
        is_short = self.dtype.kind == "i" and high - low < _MOST_LISTED
        return np.arange(low, high + 1) if is_short else None

    def fill(self, out: Output, rng: Rng, workers: int, antithetic: bool) -> bool:
        """Fill `out` with draws and return True, if it has a kernel for that and no parameters."""
        return False

    def keep_out_of_gaps(self, draws: Output) -> None:
        """Move back the float32 draws that rounding has carried into a gap."""
        return

    def round_out_of_gaps(self, draws: Floats, parameters: Parameters) -> None:
        """The same beforehand, for gaps that differ among the members."""
        return

    def tabled(self, use: str) -> "Engine":
        """The same law, for a use that needs a table: itself, unless it must build one first."""
        return self

    def scalars(self) -> "Scalars":
        """Its functions for users' jitted code; or an error that says why it has none."""
        raise TypeError("this pinv law holds no table, so it cannot run inside numba")

    def arrays(self) -> tuple[Floats, Floats]:
        """The layout and the annex that `scalars` read. The engine keeps them."""
        raise NotImplementedError

    @functools.cached_property
    def one_draw(self) -> Callable[..., float] | None:
        """(p, upper, *parameters) -> x, for floats, and NaN for any error. None with no table."""
        if self.portable is None:
            return None
        from ..kernels.extension import ppf_for_python

        return ppf_for_python(self.scalars(), *self.arrays())
