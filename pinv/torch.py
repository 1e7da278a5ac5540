"""A law as a PyTorch distribution. Needs the extra `pinv-sampling[torch]`."""

import math
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from .law.arguments import by_position, check_flags
from .portable import WORD_BITS, WORDS, arrays_of, engine_of, form_of
from .portable.tools import namespace
from .tools.extras import require

torch = require("torch", "torch", "pinv.torch")
constraints = torch.distributions.constraints

__all__ = ["Law", "wrap"]

_NAMES = ("first", "second", "third", "fourth")  # of the parameters
_DTYPES = {torch.float32: np.float32, torch.float64: np.float64}
# A model wraps its law again at every step, so each law's tensors are kept.
_TENSORS: "weakref.WeakKeyDictionary[Any, dict[Any, Any]]" = weakref.WeakKeyDictionary()


def _all_set(flags: Any) -> bool:
    """False wherever values cannot be read: while compiling, under `vmap`, or with no data."""
    if torch.compiler.is_compiling():
        return False
    try:
        return bool(flags.all())
    except RuntimeError:
        return False


def _iterate(step: Callable[..., Any], state: Any, most: int) -> Any:
    for turn in range(most):
        if _all_set(state[0]):
            break
        state = step(turn, state)
    return state


_STANDARD = require("array_api_compat.torch", "torch", "pinv.torch").torch
_XP = namespace(_STANDARD, torch.Tensor.detach, _iterate)


class Law(torch.distributions.Distribution):  # type: ignore[name-defined]
    """What `wrap` gives. A method works in the dtype, and on the device, of its argument."""

    def __init__(
        self, law: Any, parameters: list[Any], like: Any, validate_args: bool | None
    ) -> None:
        self._law = law
        self._form = form_of(law)
        self._like = like
        if len(parameters) != len(self._form.ranges):
            raise TypeError(
                f"the law takes {len(self._form.ranges)} parameters, not {len(parameters)}"
            )
        self._parameters: Any = torch.broadcast_tensors(*parameters) if parameters else ()
        self._names = tuple(dict(self._form.defaults)) or _NAMES
        self.has_rsample = not self._form.twin.is_discrete
        for name, value in zip(self._names, self._parameters, strict=False):
            setattr(self, name, value)
        super().__init__(
            torch.broadcast_shapes(*(p.shape for p in parameters)), validate_args=validate_args
        )

    @property
    def arg_constraints(self) -> dict[str, Any]:
        form = self._form
        return {
            name: (constraints.integer_interval if is_whole else constraints.interval)(*ends)
            for name, ends, is_whole in zip(self._names, form.ranges, form.whole, strict=False)
        }

    @constraints.dependent_property(event_dim=0)
    def support(self) -> Any:
        low, high = self._form.support
        is_whole = self._form.reach < math.inf
        ends = [low, high]
        if self._form.twin.may_be_infinite:
            return constraints.greater_than_eq(self._parameters[0])
        if engine_of(self._law).ends_move:
            ends = [self.icdf(self._like + u) for u in (0, 1)]
        if is_whole:
            return constraints.integer_interval(*ends)
        if math.isinf(low):
            return constraints.real if math.isinf(high) else constraints.less_than(ends[1])
        return (
            constraints.greater_than_eq(ends[0])
            if math.isinf(high)
            else constraints.interval(*ends)
        )

    def expand(self, batch_shape: Any, _instance: Any = None) -> "Law":
        """The same law, with a larger batch shape."""
        shape = torch.Size(batch_shape)
        new = Law(self._law, [p.expand(shape) for p in self._parameters], self._like, False)
        new._batch_shape, new._validate_args = shape, self._validate_args
        return new

    def _call(self, method: str, value: Any, *flags: bool) -> Any:
        if not (torch.is_tensor(value) and value.is_floating_point()):
            value = torch.as_tensor(
                value, dtype=self._like.dtype, device=getattr(value, "device", self._like.device)
            )
        dtype = torch.promote_types(
            value.dtype, self._like.dtype if self._parameters else torch.float32
        )
        held, key = _TENSORS.setdefault(self._law, {}), (dtype, value.device)
        if key not in held:
            with torch.inference_mode(False):
                arrays = arrays_of(self._law, _DTYPES[dtype])
                held[key] = {
                    name: torch.tensor(a, device=value.device) for name, a in arrays.items()
                }
        shape = (
            value.shape
            if method == "draws"
            else torch.broadcast_shapes(value.shape, self.batch_shape)
        )
        first, *rest = (
            v.to(dtype).expand(s).contiguous()
            for v, s in (
                (value, shape),
                *((p, shape[method == "draws" :]) for p in self._parameters),
            )
        )
        return getattr(self._form, method)(_XP, held[key], first, *flags, *rest)

    def icdf(self, value: Any) -> Any:
        """The quantile function."""
        return self._call("quantile", value, False)

    def cdf(self, value: Any) -> Any:
        """The probability up to the value."""
        return self._call("cumulative", value, False)

    def log_prob(self, value: Any) -> Any:
        """The logarithm of the density, or of a discrete law's mass. Outside the support, -inf."""
        return self._call("level", value)

    def rsample(self, sample_shape: Any = ()) -> Any:
        """Draws from PyTorch's generator, through which gradients flow to the parameters."""
        size = WORDS, *self._extended_shape(torch.Size(sample_shape))
        words = torch.randint(1 << WORD_BITS, size, dtype=torch.int32, device=self._like.device)
        return self._call("draws", words)

    def sample(self, sample_shape: Any = ()) -> Any:
        """The same, with no gradients."""
        with torch.no_grad():
            return self.rsample(sample_shape)


def wrap(
    law: Any,
    *parameters: Any,
    dtype: Any = None,
    device: Any = None,
    validate_args: bool | None = None,
    **named: Any,
) -> Law:
    """Any law of one variable that holds a table, as a `torch.distributions.Distribution`.

    Args:
        law: The table.
        *parameters: A family's. Their shapes broadcast to the batch shape.
        dtype: Of the draws, float32 or float64. The default is the parameters', or else PyTorch's.
        device: Likewise.
        validate_args: If False, a parameter outside its range gives NaN rather than an error.
        **named: A hazard's `start` and `risk`.
    """
    parameters = by_position(engine_of(law).defaults, parameters, named)
    tensors = [p for p in parameters if torch.is_tensor(p)]
    if dtype is None:
        kinds = {p.dtype for p in tensors if p.is_floating_point()} or {torch.get_default_dtype()}
        dtype = torch.float64 if torch.float64 in kinds else torch.float32
    if dtype not in _DTYPES:
        raise TypeError(f"dtype must be torch.float32 or torch.float64, not {dtype!r}")
    like = torch.zeros(
        (), dtype=dtype, device=tensors[0].device if tensors and device is None else device
    )
    if parameters and engine_of(law).whole_parameters:
        rows = torch.as_tensor(parameters[0])
        if rows.dtype == torch.bool:
            check_flags(tuple(rows.shape), law.ranges[0][1])
    given = [torch.as_tensor(p, dtype=dtype, device=like.device) for p in parameters]
    return Law(law, given, like, validate_args)
