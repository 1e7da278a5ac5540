"""A law as a NumPyro distribution. Needs the extra `pinv-sampling[numpyro]`."""

from typing import Any

import numpy as np

from .law.arguments import by_position
from .portable import summaries
from .portable.held import held_of
from .tools.extras import require

numpyro = require("numpyro.distributions", "numpyro", "pinv.numpyro")

from . import jax as in_jax  # noqa: E402  (a missing NumPyro is named first)

jax = in_jax.jax
jnp = jax.numpy
constraints = numpyro.distributions.constraints

__all__ = ["Law", "wrap"]

_MOST_ENUMERATED = 1 << 16  # a sampler visits each value


class _Separate(constraints.interval):  # type: ignore[name-defined]
    """Separate values between two ends, which are not all whole."""

    is_discrete = True


class _Below(constraints.interval):  # type: ignore[name-defined]
    """`less_than`, with a bound that moves. NumPyro looks for those only in an interval."""

    def feasible_like(self, prototype: Any) -> Any:
        return constraints.less_than(self.upper_bound).feasible_like(prototype)


@numpyro.distributions.biject_to.register(_Below)
def _onto_below(constraint: _Below) -> Any:
    return numpyro.distributions.biject_to(constraints.less_than(constraint.upper_bound))


class Law(numpyro.distributions.Distribution):  # type: ignore[name-defined]
    """What `wrap` gives."""

    def __init__(self, law: Any, parameters: Any, validate_args: bool | None = None) -> None:
        held_of(law).check_count(len(parameters))
        shape = jnp.broadcast_shapes(*map(jnp.shape, parameters))
        self._hold(law, numpyro.distributions.util.promote_shapes(*parameters, shape=shape))
        super().__init__(shape, validate_args=validate_args)

    def _hold(self, law: Any, parameters: Any) -> None:
        held = held_of(law)
        self._law = law
        self.arg_constraints = {
            name: (constraints.integer_interval if is_whole else constraints.interval)(*ends)
            for name, ends, is_whole in zip(held.names, held.form.ranges, held.whole, strict=True)
        }
        self.reparametrized_params = [] if held.engine.is_discrete else list(held.names)
        for name, value in zip(held.names, parameters, strict=True):
            setattr(self, name, value)

    @property
    def _parameters(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in self.arg_constraints)

    def tree_flatten(self) -> tuple[Any, Any]:
        return self._parameters, (self._law, self.batch_shape, self._validate_args)

    @classmethod
    def tree_unflatten(cls, fixed: Any, parameters: Any) -> "Law":
        new = cls.__new__(cls)
        law, new._batch_shape, new._validate_args = fixed
        new._event_shape = ()
        new._hold(law, parameters)
        return new

    def _call(self, method: str, value: Any) -> Any:
        found = getattr(in_jax.wrap(self._law), method)(value, *self._parameters)
        return jnp.broadcast_to(found, jnp.broadcast_shapes(found.shape, self.batch_shape))

    @property
    def support(self) -> Any:
        held = held_of(self._law)
        engine = held.engine
        low, high = (
            self.icdf(float(u)) if engine.ends_move and held.is_bounded[u] else float(end)
            for u, end in enumerate(engine.support)
        )
        has_low, has_high = held.is_bounded
        if engine.is_discrete:
            is_whole = engine.dtype.kind == "i"
            return (constraints.integer_interval if is_whole else _Separate)(low, high)
        if has_low:
            return constraints.interval(low, high) if has_high else constraints.greater_than_eq(low)
        return _Below(low, high) if has_high else constraints.real

    @property
    def has_rsample(self) -> bool:
        return not held_of(self._law).engine.is_discrete

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Any:
        """Draws, through which gradients flow to the parameters."""
        shape = (*sample_shape, *self.batch_shape)
        return in_jax.wrap(self._law).sample(key, shape, *self._parameters)

    def log_prob(self, value: Any, intermediates: Any = None) -> Any:
        """The logarithm of the density, or of a discrete law's mass. Outside the support, -inf."""
        return self._call("logpdf", value)

    def cdf(self, value: Any) -> Any:
        """The probability up to the value."""
        return self._call("cdf", value)

    def icdf(self, q: Any) -> Any:
        """The quantile function."""
        return self._call("ppf", q)

    def _summary(self, name: str) -> Any:
        held = held_of(self._law)
        dtype = jnp.result_type(float)
        given = [
            jnp.broadcast_to(each, self.batch_shape).astype(dtype) for each in self._parameters
        ]
        with_slopes = any(isinstance(each, jax.core.Tracer) for each in given)

        def terms(*parameters: Any) -> Any:
            arrays = [np.asarray(each) for each in parameters]
            return summaries.terms(held, name, arrays, with_slopes).astype(dtype)

        if with_slopes:
            shape = (*self.batch_shape, summaries.term_count(len(given), True))
            result = jax.ShapeDtypeStruct(shape, dtype)
            fixed = jax.lax.stop_gradient(given)
            found = jax.pure_callback(terms, result, *fixed, vmap_method="broadcast_all")
        else:
            found = terms(*given)
        return jnp.broadcast_to(summaries.taylor(in_jax.XP, found, given), self.batch_shape)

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
        """NumPyro's samplers take an enumerated site's values to be 0, 1, 2 and so on."""
        held = held_of(self._law)
        low, high = held.form.support
        return bool(held.engine.dtype.kind == "i" and low >= 0 and high < _MOST_ENUMERATED)

    def enumerate_support(self, expand: bool = True) -> Any:
        """The whole numbers from 0 to the last value, along a first axis."""
        if not self.has_enumerate_support:
            raise NotImplementedError(
                "NumPyro enumerates only a short list of whole numbers from 0"
            )
        values = jnp.arange(int(held_of(self._law).form.support[1]) + 1)
        values = values.reshape(-1, *[1] * len(self.batch_shape))
        return jnp.broadcast_to(values, (len(values), *self.batch_shape)) if expand else values


def wrap(law: Any, *parameters: Any, validate_args: bool | None = None, **named: Any) -> Law:
    """Any law of one variable that holds a table, as a `numpyro.distributions.Distribution`.

    Args:
        law: The table.
        *parameters: A family's. Their shapes broadcast to the batch shape.
        validate_args: If False, or under `jit`, a parameter outside its range gives NaN rather
            than an error.
        **named: A hazard's `start` and `risk`.
    """
    given = by_position(held_of(law).form.defaults, parameters, named)
    return Law(law, [jnp.asarray(each) for each in given], validate_args)
