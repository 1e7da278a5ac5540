"""An object with `log_prob`, such as a distribution of PyTorch or NumPyro, in SciPy's terms."""

import contextlib
import copy
import math
import sys
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..tools.floats import Floats
from .native import as_tensors, in_numpy, in_own_arrays, is_jax_array, is_tensor, jax_float64

_OWN_METHODS = ("pdf", "logpdf", "pmf", "logpmf")
_DERIVING = ("Kumaraswamy", "Weibull")  # they keep a rounded reciprocal, so they are built again


def _is_torchs(obj: Any) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(obj, torch.distributions.Distribution)


def _torch_double(obj: Any, copies: dict[int, Any]) -> Any:
    """A copy in float64. In float32, even the logarithm of a parameter would have seven digits."""
    torch = sys.modules["torch"]
    kinds = torch.distributions
    if id(obj) in copies:  # a transform and its inverse hold each other
        return copies[id(obj)]
    if is_tensor(obj):
        return obj.detach().cpu().double() if obj.is_floating_point() else obj
    if isinstance(obj, torch.nn.Module):
        return copy.deepcopy(obj).cpu().double()
    if type(obj) in (list, tuple):
        return type(obj)(_torch_double(each, copies) for each in obj)
    if not isinstance(obj, (kinds.Distribution, kinds.Transform)):
        return None if isinstance(obj, weakref.ref) else obj  # an inverse, which is made anew
    name = type(obj).__name__
    if name in _DERIVING and isinstance(obj, getattr(kinds, name)):
        own = {key: _torch_double(getattr(obj, key), copies) for key in obj.arg_constraints}
        if type(obj).log_prob is getattr(kinds, name).log_prob:
            return getattr(kinds, name)(**own)
    new = copies[id(obj)] = object.__new__(type(obj))
    vars(new).update({key: _torch_double(value, copies) for key, value in vars(obj).items()})
    return new


def _jax_double(leaf: Any) -> Any:
    is_narrow = (is_jax_array(leaf) or isinstance(leaf, np.ndarray)) and leaf.dtype.kind == "f"
    return np.asarray(leaf, float) if is_narrow else leaf


def _in_float64(obj: Any) -> Any:
    if "torch" in sys.modules:
        obj = _torch_double(obj, {})
    if "jax" in sys.modules:
        obj = sys.modules["jax"].tree.map(_jax_double, obj)
    return obj


def _stated(obj: Any, name: str) -> Any:
    """A property; or None, where the libraries raise an error for one that is not known."""
    with contextlib.suppress(NotImplementedError, AttributeError, ValueError):
        return getattr(obj, name)
    return None


def _ends(obj: Any) -> tuple[float, float]:
    support = _stated(obj, "support")
    if isinstance(support, (tuple, list)):
        return support[0], support[1]
    while hasattr(support, "base_constraint"):
        support = support.base_constraint
    if type(support).__name__ == "_Boolean":
        return 0.0, 1.0
    if _is_torchs(obj) and type(obj).__name__ == "VonMises":  # its density repeats for ever
        return obj.loc.item() - math.pi, obj.loc.item() + math.pi
    low = float(np.min(in_numpy(getattr(support, "lower_bound", -math.inf))))
    high = float(np.max(in_numpy(getattr(support, "upper_bound", math.inf))))
    is_chain = _is_torchs(obj) and type(obj).__name__ == "TransformedDistribution"
    if is_chain and all(transform.bijective for transform in obj.transforms):
        (ends,) = as_tensors([_ends(obj.base_dist)])  # it states only its last transform's range
        for transform in obj.transforms:
            ends = transform(ends)
        if not ends.isnan().any():
            return max(low, ends.min().item()), min(high, ends.max().item())
    return low, high


class _Levels:
    """`log_prob` on NumPy's arrays. Outside the support it is -inf, where the object may raise."""

    def __init__(self, obj: Any) -> None:
        for name in ("batch_shape", "event_shape"):
            shape = _stated(obj, name)
            if isinstance(shape, tuple) and shape:
                raise ValueError(f"obj must be one law of one variable; its {name} is {shape}")
        self._obj = obj = _in_float64(obj)
        self._constraint = _stated(obj, "support")
        with jax_float64():
            self.support = _ends(obj)
        self._log_prob = in_own_arrays(self._call)

    def _call(self, x: Any) -> Any:
        return self._obj.log_prob(x)

    def _levels(self, given: Any, *args: Any) -> Any:
        if args:
            raise TypeError("an object with log_prob takes no args")
        x = np.array(given, float, ndmin=1)
        inside = (self.support[0] <= x) & (x <= self.support[1]) & np.isfinite(x)
        if _is_torchs(self._obj) and self._constraint is not None:
            inside &= self._constraint.check(*as_tensors([x])).numpy()
        levels: Floats = np.full(x.shape, -np.inf)
        if inside.any():
            levels[inside] = self._log_prob(x[inside])
        return levels.reshape(np.shape(given))

    def places(self) -> tuple[float, ...]:
        """Points that are likely to lie in its mass: its mean, or those of a mixture's parts."""
        parts = getattr(self._obj, "component_distribution", self._obj)
        for name in ("mean", "loc"):
            with jax_float64(), contextlib.suppress(Exception):  # a hint is not worth a failure
                value = getattr(parts, name)
                points = np.ravel(in_numpy(value() if callable(value) else value))
                if np.isfinite(points).all():
                    return tuple(points.tolist())
        return ()

    def mean(self) -> float:
        """Only as a hint."""
        return (*self.places(), math.nan)[0]


class Continuous(_Levels):
    logpdf = _Levels._levels


class _Counts(_Levels):
    logpmf = _Levels._levels

    def _call(self, x: Any) -> Any:
        """NumPyro may use the values as indices."""
        is_numpyros = type(self._obj).__module__.startswith("numpyro.")
        return self._obj.log_prob(x.astype(int) if is_numpyros else x)


def _has_only_log_prob(obj: Any) -> bool:
    is_plain = any(callable(getattr(obj, name, None)) for name in _OWN_METHODS)
    return callable(getattr(obj, "log_prob", None)) and not is_plain


def in_scipys_terms(obj: Any) -> Any:
    """With `logpdf` or `logpmf`, and `support`, if it has only `log_prob`. Or else itself."""
    if not _has_only_log_prob(obj):
        return obj
    is_discrete = getattr(_stated(obj, "support"), "is_discrete", False)
    return _Counts(obj) if is_discrete else Continuous(obj)


def member_of(family: Callable[..., Any], point: Sequence[Any]) -> Any:
    """`family(*point)` in SciPy's terms. A library's distribution gets float64 parameters."""
    if "torch" not in sys.modules and "jax" not in sys.modules:
        return in_scipys_terms(family(*point))
    with jax_float64():
        try:
            obj = family(*point)
        except (TypeError, ValueError, AttributeError) as error:
            with contextlib.suppress(Exception):  # then the first error says more
                if _is_torchs(obj := family(*as_tensors(point))):
                    return in_scipys_terms(obj)
            raise error from None
        if _is_torchs(obj):
            obj = family(*as_tensors(point))
    return in_scipys_terms(obj)
