"""A law as a JAX pytree. Needs the extra `pinv-sampling[jax]`."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .errors import warn
from .law.arguments import by_position, check_flags
from .portable import Form, host, signed_of
from .portable.held import WHOLE_IN_FLOAT32, Held, held_of
from .portable.tools import namespace, with_gradient_of
from .tools.extras import require

jax = require("jax", "jax", "pinv.jax")
jnp = jax.numpy

__all__ = ["Law", "wrap"]

_NOTABLE = 1e-3  # a share of the draws


def _iterate(step: Callable[..., Any], state: Any, most: int) -> Any:
    def goes_on(carried: Any) -> Any:
        turn, state = carried
        return (turn < most) & ~state[0].all()

    def turned(carried: Any) -> Any:
        return carried[0] + 1, step(*carried)

    return jax.lax.while_loop(goes_on, turned, (0, state))[1]


XP = namespace(jnp, jax.lax.stop_gradient, _iterate)


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def _run(form: Form, method: str, flags: tuple[bool, ...], arrays: Any, *values: Any) -> Any:
    if form.kind == "rows" and values[1:] and values[1].dtype == bool:
        check_flags(values[1].shape, form.ranges[0][1])
    first, *parameters = (jnp.asarray(value).astype(arrays["bounds"].dtype) for value in values)
    return getattr(form, method)(XP, arrays, first, *flags, *parameters)


def _on_host(law: Any, method: str, flags: tuple[bool, ...], first: Any, *parameters: Any) -> Any:
    """By the kernels, which keep the whole numbers that float32 cannot. Draws are int32."""
    held = held_of(law)
    is_draw = method == "draws"
    shape = jnp.broadcast_shapes(first.shape[is_draw:], *(each.shape for each in parameters))

    def work(first: Any, *rest: Any) -> Any:
        first = np.asarray(first, float)
        if not is_draw:
            return host.values(held, method, flags, np.broadcast_arrays(first, *rest), np.float32)
        signed = signed_of(np, np.moveaxis(first, -1, 0))
        found = host.values(held, "at_signed", (), np.broadcast_arrays(signed, *rest), np.float64)
        return np.nan_to_num(found).clip(-(2**31), 2**31 - 1).astype(np.int32)

    first = jnp.moveaxis(first, 0, -1) if is_draw else jnp.broadcast_to(first, shape)
    arguments = jax.lax.stop_gradient([first, *(jnp.broadcast_to(p, shape) for p in parameters)])
    result = jax.ShapeDtypeStruct(shape, jnp.int32 if is_draw else jnp.float32)
    return jax.pure_callback(work, result, *arguments, vmap_method="broadcast_all")


@jax.tree_util.register_pytree_node_class
class Law:
    """What `wrap` gives. Its methods are those of the law, and work under `jit`, `vmap` and `grad`.

    A family's take its parameters last, and give NaN for one outside its range. A hazard's take
    `start` and `risk` so, or by name.
    """

    _wide: Any = None  # the law itself, if the arrays' dtype cannot hold its whole numbers

    def __init__(self, form: Form, arrays: dict[str, Any]) -> None:
        self._form, self._arrays = form, arrays

    def tree_flatten(self) -> tuple[tuple[Any], Any]:
        return (self._arrays,), (self._form, self._wide)

    @classmethod
    def tree_unflatten(cls, form: Any, children: tuple[Any]) -> "Law":
        law = cls(form[0], *children)
        law._wide = form[1]
        return law

    def _call(
        self, method: str, flags: tuple[bool, ...], first: Any, *given: Any, **named: Any
    ) -> Any:
        values = [jnp.asarray(v) for v in (first, *by_position(self._form.defaults, given, named))]
        found = _run(self._form, method, flags, self._arrays, *values)
        if self._wide is None or method == "quantile" or values[0].dtype.kind == "f":
            return found
        if method != "draws":
            return with_gradient_of(XP, found, _on_host(self._wide, method, flags, *values))
        fits = self._form.reach < jnp.iinfo(jnp.int32).max
        return _on_host(self._wide, method, flags, *values) if fits else found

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


def _warn_of_rounding(held: Held) -> None:
    """If int32 cannot hold a law either, and many of its draws will be rounded."""
    if held.form.reach >= np.iinfo(np.int32).max and held.reach_of(_NOTABLE) > WHOLE_IN_FLOAT32:
        warn(
            "this law's whole numbers reach beyond int32, so its draws are float32, and are "
            "rounded above 2**24. Enable jax_enable_x64 before you wrap it."
        )


def wrap(law: Any) -> Law:
    """Any law of one variable that holds a table, in JAX: in float64 if that is enabled now."""
    held = held_of(law)
    dtype = jnp.result_type(float)
    wrapped = Law(held.form, {name: jnp.asarray(a) for name, a in held.arrays(dtype).items()})
    if held.is_wide and dtype == np.float32:
        _warn_of_rounding(held)
        wrapped._wide = law
    return wrapped
