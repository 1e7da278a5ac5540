"""Lazy arrays of draws, for work beyond one machine. Needs the extra `pinv-sampling[dask]`."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from robust_uniform.bits import Rng, key_from
from robust_uniform.outputs import Output, Size, float_type, shape_of

if TYPE_CHECKING:
    from .distribution import Distribution

__all__ = ["sample"]


def _dask() -> Any:
    try:
        import dask.array
    except ImportError:
        raise ImportError(
            "pinv.dask needs Dask. Install the extra pinv-sampling[dask]: in a checkout, "
            'pip install ".[dask]"'
        ) from None
    return dask


def sample(
    dist: "Distribution",
    size: Size,
    *,
    chunks: Any = "auto",
    rng: Rng = None,
    dtype: DTypeLike = np.float64,
) -> Any:
    """A Dask array of draws. Each chunk has its own stream, the same on any scheduler.

    Args:
        dist: The distribution. It is sent to each worker once.
        size: The shape of the array.
        chunks: As for `dask.array`. Other chunks give other draws.
        rng: None, a seed, or a `Generator`, which advances now.
        dtype: float64 or float32.

    Examples:
        >>> import pinv
        >>> dist = pinv.from_expression("1", domain=(0, 1))
        >>> draws = pinv.dask.sample(dist, 10**6, chunks=10**5, rng=1)
        >>> print(f"{draws.mean().compute():.2f}")
        0.50
    """
    from .distribution import Distribution

    dask, kind = _dask(), float_type(dtype)
    if not isinstance(dist, Distribution):
        raise TypeError(f"dist must be a pinv.Distribution, not {type(dist).__name__}")
    sizes = dask.array.core.normalize_chunks(chunks, shape_of(size), dtype=kind)
    meta = np.empty((0,) * len(sizes), kind)
    shared, key = dask.delayed(dist, pure=True), tuple(key_from(rng).tolist())
    return dask.array.map_blocks(
        _draw_block, shared, key, kind, chunks=sizes, dtype=kind, meta=meta
    )


def _draw_block(
    dist: "Distribution", key: tuple[int, ...], dtype: Any, block_info: Any = None
) -> Output:
    block = block_info[None]
    seed = np.random.SeedSequence(key, spawn_key=block["chunk-location"])
    return dist.sample(block["chunk-shape"], rng=seed, dtype=dtype)


def apply_lazily(dist: "Distribution", method: str, values: Any) -> Any:
    """One of a distribution's functions on a Dask array."""
    shared, meta = _dask().delayed(dist, pure=True), np.empty((0,) * values.ndim)
    return _dask().array.map_blocks(_apply_to_block, values, shared, method, dtype=float, meta=meta)


def _apply_to_block(block: Any, dist: "Distribution", method: str) -> Any:
    return getattr(dist, method)(block)
