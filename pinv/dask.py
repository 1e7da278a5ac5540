"""Lazy arrays of draws, for work beyond one machine. Needs the extra `pinv-sampling[dask]`."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from robust_uniform.bits import Rng, key_from
from robust_uniform.outputs import Output, Size, shape_of

from .law.base import Law
from .tools.extras import require

__all__ = ["sample"]


def sample(
    dist: Any,
    size: Size,
    *parameters: Any,
    chunks: Any = "auto",
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
) -> Any:
    """A Dask array of draws. Each chunk has its own stream, the same on any scheduler.

    Args:
        dist: Any law. It is sent to each worker once.
        size: The shape of the array. A joint law adds an axis for its variables.
        *parameters: A family's, as NumPy or Dask arrays that broadcast to `size`.
        chunks: As for `dask.array`. Other chunks give other draws.
        rng: None, a seed, or a `Generator`, which advances now.
        dtype: float64 or float32; for a discrete law on whole numbers, an integer type too.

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
    count = len(parameters)
    if count != len(dist.ranges) and not (dist.ranges and getattr(dist, "is_direct", False)):
        raise TypeError(f"dist takes {len(dist.ranges)} parameters after size, not {count}")
    kind = _draw(dist, [()] * count, 0, 0, dtype).dtype  # it refuses a dtype that does not suit
    sizes = dask.array.core.normalize_chunks(chunks, shape_of(size), dtype=kind)
    blocks = [dask.array.broadcast_to(p, shape_of(size)).rechunk(sizes) for p in parameters]
    sizes += tuple((length,) for length in dist.event_shape)
    meta = np.empty((0,) * len(sizes), kind)
    shared = dask.delayed(dist, pure=True)
    key = tuple(key_from(rng).tolist())
    return dask.array.map_blocks(
        _draw_block, shared, key, kind, *blocks, chunks=sizes, dtype=kind, meta=meta
    )


def _draw_block(
    dist: Any, key: tuple[int, ...], dtype: Any, *parameters: Any, block_info: Any = None
) -> Output:
    block = block_info[None]
    seed = np.random.SeedSequence(key, spawn_key=block["chunk-location"])
    shape = block["chunk-shape"]
    return _draw(dist, parameters, shape[: len(shape) - len(dist.event_shape)], seed, dtype)


def _draw(dist: Any, parameters: Any, size: Size, rng: Rng, dtype: Any) -> Output:
    return dist.sample(*parameters, size=size, rng=rng, dtype=dtype)
