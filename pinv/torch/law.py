"""The distribution: by the kernels on the CPU; elsewhere, and under `torch.func`, by their twin."""

from typing import Any

from ..portable import WORD_BITS, WORDS, Form, signed_of
from ..portable.host import OF_X
from ..portable.summaries import taylor
from .kept import Facts, facts_of, file_of, listed_count, listed_of, tensors_of, torch
from .operators import XP, flags_of, is_transformed, random_signed

constraints = torch.distributions.constraints


class _Separate(constraints.interval):  # type: ignore[name-defined]
    """Separate values between two ends, which are not all whole."""

    is_discrete = True


def constraint_between(facts: Facts, low: Any, high: Any) -> Any:
    """The support that has these ends."""
    if facts.is_discrete:
        return (constraints.integer_interval if facts.is_whole else _Separate)(low, high)
    has_low, has_high = facts.is_bounded
    if has_low:
        return constraints.interval(low, high) if has_high else constraints.greater_than_eq(low)
    return constraints.less_than(high) if has_high else constraints.real


def _is_followed(tensors: Any) -> bool:
    """Whether a gradient may be asked for."""
    return torch.is_grad_enabled() and any(each.requires_grad for each in tensors)


class Law(torch.distributions.Distribution):
    """What `wrap` gives. A method works in the dtype, and on the device, of its argument."""

    def __init__(
        self, law: Any, parameters: list[Any], like: Any, validate_args: bool | None
    ) -> None:
        facts = facts_of(law)
        if len(parameters) != len(facts.names):
            raise TypeError(f"the law takes {len(facts.names)} parameters, not {len(parameters)}")
        self._law = law
        self._like = like
        self._parameters: Any = torch.broadcast_tensors(*parameters) if parameters else ()
        self.has_rsample = not facts.is_discrete
        for name, value in zip(facts.names, self._parameters, strict=True):
            setattr(self, name, value)
        shape = torch.broadcast_shapes(*[each.shape for each in parameters])
        can_check = not (torch.compiler.is_compiling() or like.is_meta)
        super().__init__(shape, validate_args=validate_args if can_check else False)

    def __call__(self, *_: Any, **__: Any) -> Any:
        raise TypeError("to use a law in Pyro, import pyro before you call pinv.torch.wrap")

    @property
    def arg_constraints(self) -> dict[str, Any]:
        facts = facts_of(self._law)
        return {
            name: (constraints.integer_interval if is_whole else constraints.interval)(*ends)
            for name, ends, is_whole in zip(facts.names, facts.ranges, facts.whole, strict=True)
        }

    @constraints.dependent_property(event_dim=0)
    def support(self) -> Any:
        return self._own_support()

    def _own_support(self) -> Any:
        facts = facts_of(self._law)
        ends = [
            self.icdf(self._like + u) if facts.ends_move and facts.is_bounded[u] else end
            for u, end in enumerate(facts.support)
        ]
        return constraint_between(facts, *ends)

    def expand(self, batch_shape: Any, _instance: Any = None) -> "Law":
        """The same law, with a larger batch shape."""
        shape = torch.Size(batch_shape)
        new = type(self)(self._law, [p.expand(shape) for p in self._parameters], self._like, False)
        new._batch_shape = shape
        new._validate_args = self._validate_args
        new.has_rsample = self.has_rsample
        return new

    def _exact(self, dtype: Any) -> Any:
        """This dtype, unless it would round the law's whole numbers."""
        return torch.float64 if facts_of(self._law).is_wide else dtype

    def _named(self) -> tuple[str, Any]:
        """How an operator finds the law."""
        file = file_of(self._law)[0] if torch.compiler.is_compiling() else None
        return facts_of(self._law).key, file

    def _has_kernels(self, device: Any, *tensors: Any) -> bool:
        return device.type == "cpu" and not is_transformed([*tensors, *self._parameters])

    def _run(self, method: str, first: Any, dtype: Any) -> Any:
        """A method of `Form`, with results in this dtype."""
        exact = self._exact(dtype)
        dtype = dtype if method in OF_X else exact
        shape = torch.broadcast_shapes(first.shape, self.batch_shape)
        arguments = [each.expand(shape) for each in (first, *self._parameters)]
        if self._has_kernels(first.device, first):
            is_followed = _is_followed(arguments)
            return torch.ops.pinv.evaluate(*self._named(), method, arguments, dtype, is_followed)[0]
        # Flat, since an index with no axes would be read as a Python number.
        first, *rest = [each.to(exact).reshape(-1).contiguous() for each in arguments]
        twin = getattr(Form(*facts_of(self._law).form), method)
        tensors = tensors_of(self._law, exact, first.device)
        return twin(XP, tensors, first, *flags_of(method), *rest).to(dtype).reshape(shape)

    def _call(self, method: str, value: Any) -> Any:
        dtype = self._like.dtype
        if not (torch.is_tensor(value) and value.is_floating_point()):
            device = value.device if torch.is_tensor(value) else self._like.device
            exact = torch.float64 if device.type == "cpu" else self._exact(dtype)
            is_near = not (torch.is_tensor(value) or facts_of(self._law).is_whole)
            value = torch.as_tensor(value, dtype=dtype if is_near else exact, device=device)
            return self._run(method, value, dtype)
        value = value.to(torch.promote_types(value.dtype, torch.float32))
        dtype = torch.promote_types(value.dtype, dtype if self._parameters else torch.float32)
        return self._run(method, value, dtype)

    def icdf(self, value: Any) -> Any:
        """The quantile function."""
        return self._call("quantile", value)

    def cdf(self, value: Any) -> Any:
        """The probability up to the value."""
        return self._call("cumulative", value)

    def log_prob(self, value: Any) -> Any:
        """The logarithm of the density, or of a discrete law's mass. Outside the support, -inf."""
        level = self._call("level", value)
        # As in PyTorch's own, a value with no axes does not widen a batch of parameters. Pyro
        # cannot sum over a latent value if the sites' dtypes differ.
        is_single = torch.is_tensor(value) and value.dim() == 0
        if is_single and self._parameters and self.batch_shape:
            return level.to(self._like.dtype)
        return level

    def rsample(self, sample_shape: Any = ()) -> Any:
        """Draws from PyTorch's generator, through which gradients flow to the parameters."""
        size = self._extended_shape(torch.Size(sample_shape))
        like = self._like
        if self._has_kernels(like.device):
            return self._run("at_signed", random_signed(size), like.dtype)
        words = torch.randint(1 << WORD_BITS, (WORDS, *size), dtype=torch.int32, device=like.device)
        return self._run("at_signed", signed_of(XP, words.to(self._exact(like.dtype))), like.dtype)

    def sample(self, sample_shape: Any = ()) -> Any:
        """The same, with no gradients."""
        with torch.no_grad():
            return self.rsample(sample_shape)

    def _summary(self, name: str) -> Any:
        given = self._parameters
        members = torch.stack(given, -1).detach() if given else self._like.new_empty(0)
        with_slopes = _is_followed(given) or is_transformed(given)
        terms = torch.ops.pinv.summary(*self._named(), name, members, with_slopes)
        return taylor(XP, terms, given).to(self._exact(self._like.dtype)).expand(self.batch_shape)

    @property
    def mean(self) -> Any:
        """As the law's own: infinite if one tail is too heavy for it, NaN if both are."""
        return self._summary("mean")

    @property
    def variance(self) -> Any:
        """As the law's `var`."""
        return self._summary("variance")

    def entropy(self) -> Any:
        """In nats: of the masses if the law is discrete, and else of the density."""
        return self._summary("entropy")

    @property
    def has_enumerate_support(self) -> bool:
        return listed_count(self._law) > 0

    def enumerate_support(self, expand: bool = True) -> Any:
        """The values of a finite list along a first axis. For a family, those of any member."""
        if not self.has_enumerate_support:
            raise NotImplementedError("only a finite list of values can be enumerated")
        values = listed_of(self._law)[0].to(
            self._like.device, self._exact(self._like.dtype), copy=True
        )
        values = values.reshape(-1, *[1] * len(self.batch_shape))
        return values.expand(-1, *self.batch_shape) if expand else values
