"""A law's methods on lazy arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..tools.arrays import lazy_data
from ..tools.extras import require


class Call(NamedTuple):
    """A method, with those of its arguments that are the same for every block."""

    method: str
    leading: tuple[Any, ...] = ()
    options: tuple[tuple[str, Any], ...] = ()
    keywords: tuple[str, ...] = ()  # the names of the last arrays

    def on(self, law: Any, *blocks: Any) -> Any:
        count = len(blocks) - len(self.keywords)
        named = dict(self.options) | dict(zip(self.keywords, blocks[count:], strict=True))
        return getattr(law, self.method)(*self.leading, *blocks[:count], **named)


def any_lazy(arrays: Sequence[Any]) -> bool:
    """Whether one of these is Dask's."""
    return any(lazy_data(values) is not None for values in arrays)


def apply_lazily(law: Any, call: Call, arrays: Sequence[Any]) -> Any:
    """On arrays that broadcast, value by value."""
    dask = require("dask.array", "dask", "a lazy array")
    given = [values if (lazy := lazy_data(values)) is None else lazy for values in arrays]
    blocks = dask.array.broadcast_arrays(*given) if len(given) > 1 else given
    meta = np.empty((0,) * blocks[0].ndim)
    shared = dask.delayed(law, pure=True)
    return dask.array.map_blocks(call.on, shared, *blocks, dtype=float, meta=meta)


def apply_to_points(law: Any, call: Call, points: Any, gives_points: bool) -> Any:
    """On an array whose last axis holds each point."""
    dask = require("dask.array", "dask", "a lazy array")
    blocks = lazy_data(points).rechunk({-1: -1})
    dropped = [] if gives_points else [blocks.ndim - 1]
    meta = np.empty((0,) * (blocks.ndim - len(dropped)))
    shared = dask.delayed(law, pure=True)
    return dask.array.map_blocks(call.on, shared, blocks, dtype=float, meta=meta, drop_axis=dropped)
