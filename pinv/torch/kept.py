"""What is kept of each law, out of reach of PyTorch's tracing.

A constant tensor is handed over in a tuple or a dict. The compiler would name a bare one after its
function, and so confuse those of two laws.
"""

import functools
import tempfile
import uuid
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..constructors.loading import load
from ..portable.held import Held, held_of
from ..tools.extras import require

torch = require("torch", "torch", "pinv.torch")

T = TypeVar("T")

DTYPES = {torch.float32: np.float32, torch.float64: np.float64}
_MOST_OPENED = 64  # laws that live only in an exported program, and stay open

_KEPT: "weakref.WeakKeyDictionary[Held, dict[Any, Any]]" = weakref.WeakKeyDictionary()
_BY_KEY: "weakref.WeakValueDictionary[str, Held]" = weakref.WeakValueDictionary()
_OPENED: dict[str, Held] = {}


class Facts(NamedTuple):
    """Plain values, which the compiler takes for constants. See `Held` and `Engine`."""

    key: str  # by which an operator finds the law
    form: tuple[Any, ...]
    names: tuple[str, ...]
    defaults: tuple[tuple[str, float], ...]
    ranges: tuple[tuple[float, float], ...]
    whole: tuple[bool, ...]
    support: tuple[float, float]
    is_bounded: tuple[bool, bool]
    ends_move: bool
    is_discrete: bool
    is_whole: bool
    is_wide: bool
    picks_rows: bool


def apart(work: Callable[[], T]) -> T:
    """Every mode and transform of PyTorch belongs to one thread, so a new thread has none."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def _once(held: Held, what: Any, make: Callable[[], T]) -> T:
    kept = _KEPT.setdefault(held, {})
    if what not in kept:
        kept.setdefault(what, apart(make))
    return kept[what]


def _facts(held: Held) -> Facts:
    engine = held.engine
    key = uuid.uuid4().hex
    _BY_KEY[key] = held
    return Facts(
        key,
        tuple(held.form),
        held.names,
        engine.defaults,
        tuple((float(low), float(high)) for low, high in engine.ranges),
        held.whole,
        (float(engine.support[0]), float(engine.support[1])),
        (bool(held.is_bounded[0]), bool(held.is_bounded[1])),
        bool(engine.ends_move),
        bool(engine.is_discrete),
        engine.dtype.kind == "i",
        held.is_wide,
        engine.whole_parameters,
    )


@torch.compiler.assume_constant_result
def facts_of(law: Any) -> Facts:
    held = held_of(law)
    return _once(held, "facts", functools.partial(_facts, held))


def tensors_of_held(held: Held, dtype: Any, device: Any) -> dict[str, Any]:
    """The arrays of the portable twin."""

    def make() -> dict[str, Any]:
        arrays = held.arrays(DTYPES[dtype])
        return {name: torch.as_tensor(array, device=device) for name, array in arrays.items()}

    return _once(held, (dtype, device), make)


@torch.compiler.assume_constant_result
def tensors_of(law: Any, dtype: Any, device: Any) -> dict[str, Any]:
    return tensors_of_held(held_of(law), dtype, device)


@torch.compiler.assume_constant_result
def listed_count(law: Any) -> int:
    """How many values it has, or 0 if they cannot be listed."""
    listed = held_of(law).listed
    return 0 if listed is None else len(listed)


@torch.compiler.assume_constant_result
def listed_of(law: Any) -> tuple[Any]:
    held = held_of(law)
    return _once(held, "listed", lambda: (torch.tensor(held.listed),))


@torch.compiler.assume_constant_result
def file_of(law: Any) -> tuple[Any]:
    """The bytes that `save` writes. With them an exported program outlives its law."""
    held = held_of(law)

    def make() -> Any:
        with tempfile.TemporaryDirectory() as folder:
            held.law.save(Path(folder, "law"))
            return (torch.from_numpy(np.fromfile(Path(folder, "law"), np.uint8)),)

    return _once(held, "file", make)


def known(key: str) -> Held | None:
    """The law of this key, if it lives in this process."""
    return _BY_KEY.get(key) or _OPENED.get(key)


def find(key: str, file: Any) -> Held:
    """The law of this key, from its file if need be."""
    held = known(key)
    if held is not None:
        return held
    if file is None:
        raise RuntimeError(
            "this trace outlived its pinv law. Use torch.export, which keeps the law's table."
        )
    with tempfile.TemporaryDirectory() as folder:
        file.numpy().tofile(Path(folder, "law"))
        held = _OPENED[key] = held_of(load(Path(folder, "law")))
    for old in list(_OPENED)[:-_MOST_OPENED]:
        _OPENED.pop(old, None)
    return held
