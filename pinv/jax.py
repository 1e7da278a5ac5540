"""A law as a JAX pytree. Needs the extra `pinv-sampling[jax]`."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from .law.arguments import by_position, check_flags
from .portable import Form, arrays_of, form_of
from .portable.tools import namespace
from .tools.extras import require

jax = require("jax", "jax", "pinv.jax")
jnp = jax.numpy

__all__ = ["Law", "wrap"]


def _iterate(step: Callable[..., Any], state: Any, most: int) -> Any:
    def goes_on(carried: Any) -> Any:
        turn, state = carried
        return (turn < most) & ~state[0].all()

    def turned(carried: Any) -> Any:
        return carried[0] + 1, step(*carried)

    return jax.lax.while_loop(goes_on, turned, (0, state))[1]


_XP = namespace(jnp, jax.lax.stop_gradient, _iterate)


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def _run(form: Form, method: str, flags: tuple[bool, ...], arrays: Any, *values: Any) -> Any:
    if form.kind == "rows" and values[1:] and values[1].dtype == bool:
        check_flags(values[1].shape, form.ranges[0][1])
    first, *parameters = (jnp.asarray(value).astype(arrays["bounds"].dtype) for value in values)
    return getattr(form, method)(_XP, arrays, first, *flags, *parameters)


@jax.tree_util.register_pytree_node_class
class Law:
    """What `wrap` gives. Its methods are those of the law, and work under `jit`, `vmap` and `grad`.

    A family's take its parameters last, and give NaN for one outside its range. A hazard's take
    `start` and `risk` so, or by name.
    """

    def __init__(self, form: Form, arrays: dict[str, Any]) -> None:
        self._form, self._arrays = form, arrays

    def tree_flatten(self) -> tuple[tuple[Any], Form]:
        return (self._arrays,), self._form

    @classmethod
    def tree_unflatten(cls, form: Form, children: tuple[Any]) -> "Law":
        return cls(form, *children)

    def _call(
        self, method: str, flags: tuple[bool, ...], first: Any, *given: Any, **named: Any
    ) -> Any:
        values = first, *by_position(self._form.defaults, given, named)
        return _run(self._form, method, flags, self._arrays, *map(jnp.asarray, values))

    def ppf(self, u: Any, *parameters: Any, **named: Any) -> Any:
        """The quantile function."""
        return self._call("quantile", (False,), u, *parameters, **named)

    def isf(self, p: Any, *parameters: Any, **named: Any) -> Any:
        """The x above which lies probability p."""
        return self._call("quantile", (True,), p, *parameters, **named)

    def cdf(self, x: Any, *parameters: Any, **named: Any) -> Any:
        """The probability up to x."""
        return self._call("cumulative", (False,), x, *parameters, **named)

    def sf(self, x: Any, *parameters: Any, **named: Any) -> Any:
        """The probability above x."""
        return self._call("cumulative", (True,), x, *parameters, **named)

    def logpdf(self, x: Any, *parameters: Any, **named: Any) -> Any:
        """The logarithm of the density; for a discrete law, of the mass."""
        return self._call("level", (), x, *parameters, **named)

    def pdf(self, x: Any, *parameters: Any, **named: Any) -> Any:
        """The density; for a discrete law, the mass."""
        return jnp.exp(self.logpdf(x, *parameters, **named))

    pmf, logpmf = pdf, logpdf

    def sample(
        self, key: Any, shape: int | Sequence[int] = (), *parameters: Any, **named: Any
    ) -> Any:
        """Draws of this shape, broadcast with the parameters', through which gradients flow.

        Those of a law on whole numbers are integers, unless it reaches beyond JAX's integer type.
        """
        given = [
            jnp.asarray(value) for value in by_position(self._form.defaults, parameters, named)
        ]
        size = jnp.broadcast_shapes(
            (shape,) if isinstance(shape, int) else tuple(shape), *(v.shape for v in given)
        )
        a, b, c = jax.random.bits(key, (3, *size), jnp.uint32)  # their last bytes make a fourth
        words = jnp.stack([a >> 8, b >> 8, c >> 8, (a & 255) << 16 | (b & 255) << 8 | c & 255])
        draws = self._call("draws", (), words, *given)
        integer = jnp.result_type(int)
        return draws.astype(integer) if self._form.reach < jnp.iinfo(integer).max else draws


def wrap(law: Any) -> Law:
    """Any law of one variable that holds a table, in JAX: in float64 if that is enabled now."""
    arrays = arrays_of(law, jnp.result_type(float))
    return Law(form_of(law), {name: jnp.asarray(array) for name, array in arrays.items()})
