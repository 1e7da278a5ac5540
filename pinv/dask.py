"""Lazy arrays of draws, for work beyond one machine. Needs the extra `pinv-sampling[dask]`."""

import functools
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from robust_uniform.bits import Rng, key_from
from robust_uniform.outputs import Output, Size, shape_of

from .law.arguments import by_position
from .law.base import Law
from .law.lazy import Call
from .tools.extras import require

__all__ = ["sample"]


def sample(
    dist: Any,
    size: Size,
    *parameters: Any,
    chunks: Any = "auto",
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
    low: Any = None,
    high: Any = None,
    **named: Any,
) -> Any:
    """A Dask array of draws. Each chunk has its own stream, the same on any scheduler.

    Args:
        dist: Any law. It is sent to each worker once.
        size: The shape of the array. A joint law adds an axis for its variables.
        *parameters: A family's, as NumPy or Dask arrays that broadcast to `size`.
        chunks: As for `dask.array`. Other chunks give other draws.
        rng: None, a seed, or a `Generator`, which advances now.
        dtype: float64 or float32; for a discrete law on whole numbers, an integer type too.
        low: Draw given x >= low, for a law of one variable. It broadcasts as the parameters do.
        high: Draw given x <= high.
        **named: A hazard's `start` and `risk`.

    Examples:
        >>> import pinv
        >>> dist = pinv.from_expression("1", domain=(0, 1))
        >>> draws = pinv.dask.sample(dist, 10**6, chunks=10**5, rng=1)
        >>> print(f"{draws.mean().compute():.2f}")
        0.50
    """
    dask = require("dask.array", "dask", "pinv.dask")
    if not isinstance(dist, Law):
        raise TypeError(f"dist must be a pinv.Distribution or Family, not {type(dist).__name__}")
    parameters = by_position(dist._defaults, parameters, named)
    count = len(parameters)
    if count != len(dist.ranges) and not (dist.ranges and getattr(dist, "is_direct", False)):
        raise TypeError(f"dist takes {len(dist.ranges)} parameters after size, not {count}")
    bounds = {name: bound for name, bound in (("low", low), ("high", high)) if bound is not None}
    if bounds and dist.event_shape:
        raise TypeError("low and high need a law of one variable")
    kind = dist._sample_at(
        *[()] * count, size=0, rng=0, dtype=dtype
    ).dtype  # or it refuses the dtype
    sizes = dask.array.core.normalize_chunks(chunks, shape_of(size), dtype=kind)
    arrays = (*parameters, *bounds.values())
    blocks = [dask.array.broadcast_to(each, shape_of(size)).rechunk(sizes) for each in arrays]
    sizes += tuple((length,) for length in dist.event_shape)
    meta = np.empty((0,) * len(sizes), kind)
    shared = dask.delayed(dist, pure=True)
    key = tuple(key_from(rng).tolist())
    draw = functools.partial(_draw_block, key, kind, tuple(bounds))
    return dask.array.map_blocks(draw, shared, *blocks, chunks=sizes, dtype=kind, meta=meta)


def _draw_block(
    key: tuple[int, ...],
    dtype: Any,
    keywords: tuple[str, ...],
    dist: Any,
    *blocks: Any,
    block_info: Any = None,
) -> Output:
    """`keywords` names the last blocks."""
    block = block_info[None]
    seed = np.random.SeedSequence(key, spawn_key=block["chunk-location"])
    shape = block["chunk-shape"]
    size = shape[: len(shape) - len(dist.event_shape)]
    options = (("size", size), ("rng", seed), ("dtype", dtype))
    return Call("_sample_at", options=options, keywords=keywords).on(dist, *blocks)
