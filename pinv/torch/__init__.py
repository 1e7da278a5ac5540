"""A law as a PyTorch distribution, which Pyro takes too. Needs the extra `pinv-sampling[torch]`."""

import sys
from typing import Any

from ..law.arguments import by_position, check_flags
from .kept import DTYPES, facts_of, torch
from .law import Law

__all__ = ["Law", "wrap"]


def wrap(
    law: Any,
    *parameters: Any,
    dtype: Any = None,
    device: Any = None,
    validate_args: bool | None = None,
    **named: Any,
) -> Law:
    """Any law of one variable that holds a table, as a `torch.distributions.Distribution`.

    Once Pyro has been imported, it is one of Pyro's distributions too.

    Args:
        law: The table.
        *parameters: A family's. Their shapes broadcast to the batch shape.
        dtype: Of the draws, float32 or float64. The default is the parameters', or else PyTorch's.
            Whole numbers that reach beyond 2**24 are always float64, which keeps them exact.
        device: The default is the parameters', or else PyTorch's.
        validate_args: If False, a parameter outside its range gives NaN rather than an error.
        **named: A hazard's `start` and `risk`.
    """
    facts = facts_of(law)
    parameters = by_position(facts.defaults, parameters, named)
    if parameters and facts.picks_rows:
        rows = torch.as_tensor(parameters[0])
        if rows.dtype == torch.bool:
            check_flags(tuple(rows.shape), facts.ranges[0][1])
    tensors = [p for p in parameters if torch.is_tensor(p)]
    if dtype is None:
        kinds = [p.dtype for p in tensors if p.is_floating_point()] or [torch.get_default_dtype()]
        dtype = torch.float64 if torch.float64 in kinds else torch.float32
    if dtype not in DTYPES:
        raise TypeError(f"dtype must be torch.float32 or torch.float64, not {dtype!r}")
    like = torch.zeros(
        (), dtype=dtype, device=tensors[0].device if tensors and device is None else device
    )
    exact = torch.float64 if facts.is_wide else dtype
    place = {"dtype": exact, "device": like.device}
    given = [
        p.to(**place) if torch.is_tensor(p) else torch.as_tensor(p, **place) for p in parameters
    ]
    if torch.compiler.is_compiling() or "pyro" not in sys.modules:
        return Law(law, given, like, validate_args)
    from .pyro import PyroLaw

    wrapped = PyroLaw(law, given, like, validate_args)
    wrapped._may_be_latent = bool(tensors)
    return wrapped
