"""The kernels as PyTorch's operators on the CPU, and the portable twin that backs them.

An operator finds its law by `key`, or else in `file`. Its tensors all have one shape.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from robust_uniform.outputs import chunks
from robust_uniform.stream import KEY_WORDS
from robust_uniform.uneven import draw_signed_halves

from ..portable import host, summaries
from ..portable.held import Held
from ..portable.tools import namespace
from ..tools.extras import require
from .kept import DTYPES, apart, find, known, tensors_of_held, torch

_LIBRARY = torch.library.Library("pinv", "DEF")
_CALL = "str key, Tensor? file, str method"


def _all_set(flags: Any) -> bool:
    """For the whole batch, under `vmap`. False while compiling, or with no data."""
    if torch.compiler.is_compiling():
        return False
    try:
        while torch._C._functorch.is_functorch_wrapped_tensor(flags):
            flags = torch._C._functorch.get_unwrapped(flags)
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
XP = namespace(_STANDARD, torch.Tensor.detach, _iterate)
XP.sign = torch.sign  # the standard's mends NaN through a mask, which `vmap` refuses


def flags_of(method: str) -> tuple[bool, ...]:
    """PyTorch asks for the lower tail only."""
    return (False,) if method in ("quantile", "cumulative") else ()


def is_transformed(tensors: Sequence[Any]) -> bool:
    """Whether `torch.func` or forward-mode gradients are at work."""
    if torch._C._are_functorch_transforms_active():
        return True
    if torch.compiler.is_compiling():
        return False
    return any(torch.autograd.forward_ad.unpack_dual(each).tangent is not None for each in tensors)


def _arrays(tensors: Sequence[Any]) -> list[Any]:
    return [each.numpy(force=True) for each in tensors]


def _define(name: str, schema: str, work: Callable[..., Any], fake: Callable[..., Any]) -> None:
    _LIBRARY.define(name + schema)
    _LIBRARY.impl(name, work, "CompositeExplicitAutograd")
    torch.library.register_fake(f"pinv::{name}", fake, lib=_LIBRARY)


def _signed(seed: Any, size: Sequence[int]) -> Any:
    out = np.empty(size)
    source = seed.numpy().astype(np.uint32).view(np.uint64)
    for number, place in chunks(out.size):
        draw_signed_halves(source, number, out.reshape(-1)[place], False)
    return torch.from_numpy(out)


def random_signed(size: Sequence[int]) -> Any:
    """Signed probabilities from the vector generator, whose key comes from PyTorch's."""
    seed = torch.randint(1 << 32, (2 * KEY_WORDS,), dtype=torch.int64, device="cpu")
    return torch.ops.pinv.signed(seed, list(size))


def _evaluate(
    key: str, file: Any, method: str, arguments: Sequence[Any], dtype: Any, is_followed: bool
) -> tuple[Any, Any]:
    """The values; and if a gradient may be asked for, the same before rounding."""
    held = find(key, file)
    unrounded = np.empty(arguments[0].numel() * is_followed)
    found = host.values(
        held,
        method,
        flags_of(method),
        _arrays(arguments),
        DTYPES[dtype],
        unrounded if is_followed else None,
    )
    return torch.from_numpy(found), torch.from_numpy(unrounded)


def _fake_evaluate(
    key: str, file: Any, method: str, arguments: Sequence[Any], dtype: Any, is_followed: bool
) -> tuple[Any, Any]:
    first = arguments[0]
    unrounded = first.new_empty(first.numel() if is_followed else 0, dtype=torch.float64)
    return first.new_empty(first.shape, dtype=dtype), unrounded


def _twin_slopes(
    held: Held, method: str, arguments: Sequence[Any], numbers: Sequence[int]
) -> list[Any]:
    """The derivatives by these arguments, which can themselves be differentiated."""
    # Copies, or else an argument that was computed from another would count twice.
    own = [each.to(torch.float64, copy=True).contiguous() for each in arguments]
    wanted = [own[number].requires_grad_() for number in numbers]
    first, *given = own
    for number, (low, high) in enumerate(held.form.ranges):
        rounded = arguments[1 + number].detach()
        inside = given[number].detach().clamp(low, high)
        is_end = (inside != given[number]) & (inside.to(rounded.dtype) == rounded)
        given[number] = given[number] + torch.where(is_end, inside - rounded, 0.0)
    tensors = tensors_of_held(held, torch.float64, first.device)
    found = getattr(held.form, method)(XP, tensors, first, *flags_of(method), *given)
    if not found.requires_grad:
        return [torch.zeros_like(each) for each in wanted]
    return torch.autograd.grad(found.sum(), wanted, create_graph=True, materialize_grads=True)


def _slopes(
    key: str, file: Any, method: str, arguments: Sequence[Any], unrounded: Any, number: int
) -> Any:
    held = find(key, file)
    arrays = _arrays(arguments)
    if unrounded.numel() < arguments[0].numel():  # it was traced with no gradient in view
        unrounded = _evaluate(key, file, method, arguments, torch.float64, True)[1]
    here = unrounded.numpy(force=True)
    found = host.slopes(held, method, flags_of(method), arrays, here, number)
    is_open = np.isnan(found)

    def by_twin() -> Any:
        some = [torch.tensor(each[is_open]) for each in arrays]
        return _twin_slopes(held, method, some, [number])[0].numpy(force=True)

    if is_open.any():
        found[is_open] = apart(by_twin)  # an operator's own thread has no gradients
    return torch.from_numpy(found)


def _remember(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
    ctx.key, file, ctx.method, arguments, *_ = inputs
    ctx.held = known(ctx.key)  # which keeps it alive
    ctx.numbers = [number for number, each in enumerate(arguments) if each.requires_grad]
    ctx.mark_non_differentiable(output[1])
    ctx.set_materialize_grads(False)
    ctx.save_for_backward(file, output[1], *arguments)


def _backward(ctx: Any, gradient: Any, _: Any) -> tuple[Any, ...]:
    file, unrounded, *arguments = ctx.saved_tensors
    found: list[Any] = [None] * len(arguments)
    if gradient is None:
        return None, None, None, found, None, None
    if torch.is_grad_enabled():  # a second derivative may follow
        slopes = _twin_slopes(find(ctx.key, file), ctx.method, arguments, ctx.numbers)
    else:
        slopes = [
            torch.ops.pinv.slopes(ctx.key, file, ctx.method, arguments, unrounded, number)
            for number in ctx.numbers
        ]
    for number, slope in zip(ctx.numbers, slopes, strict=True):
        found[number] = (gradient * slope).to(arguments[number].dtype)
    return None, None, None, found, None, None


def _summary(key: str, file: Any, method: str, members: Any, with_slopes: bool) -> Any:
    """`members` has the parameters along its last axis."""
    held = find(key, file)
    given = members.numpy(force=True)
    found = summaries.terms(held, method, list(np.moveaxis(given, -1, 0)), with_slopes)
    return torch.tensor(found, device=members.device)


def _fake_summary(key: str, file: Any, method: str, members: Any, with_slopes: bool) -> Any:
    count = summaries.term_count(members.shape[-1], with_slopes)
    return members.new_empty((*members.shape[:-1], count), dtype=torch.float64)


def _batched_summary(_: Any, axes: Any, key: str, file: Any, *rest: Any) -> tuple[Any, int]:
    method, members, with_slopes = rest
    return torch.ops.pinv.summary(key, file, method, members.movedim(axes[3], 0), with_slopes), 0


_define(
    "signed",
    "(Tensor seed, SymInt[] size) -> Tensor",
    _signed,
    lambda seed, size: seed.new_empty(size, dtype=torch.float64),
)
_define(
    "evaluate",
    f"({_CALL}, Tensor[] arguments, ScalarType dtype, bool is_followed) -> (Tensor, Tensor)",
    _evaluate,
    _fake_evaluate,
)
_define(
    "slopes",
    f"({_CALL}, Tensor[] arguments, Tensor unrounded, int number) -> Tensor",
    _slopes,
    lambda key, file, method, given, _, number: given[number].new_empty(given[number].shape),
)
_define(
    "summary", f"({_CALL}, Tensor members, bool with_slopes) -> Tensor", _summary, _fake_summary
)
torch.library.register_autograd("pinv::evaluate", _backward, setup_context=_remember, lib=_LIBRARY)
torch.library.register_vmap("pinv::summary", _batched_summary, lib=_LIBRARY)
