"""The base of every law that users hold, of one variable or of several."""

import os
from typing import Any

import numpy as np

from .engine import Contents


class Law:
    """Adapters and the command know a law by these three properties and its public methods.

    Its attributes are set once, so threads may share it.
    """

    __slots__ = ("__weakref__",)

    @property
    def ranges(self) -> tuple[tuple[float, float], ...]:
        """The lowest and the highest value of each parameter, if it has any."""
        return ()

    @property
    def event_shape(self) -> tuple[int, ...]:
        """The shape of one draw."""
        return ()

    @property
    def dtype(self) -> np.dtype[Any]:
        """That of its draws by default: int64 for a law on whole numbers, and else float64."""
        return np.dtype(np.float64)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the law to exactly `path`, for `pinv.load`. A failure spares an older file."""
        from ..table.archive import write_archive

        write_archive(path, *self._contents())

    @property
    def _defaults(self) -> tuple[tuple[str, float], ...]:
        """The name and the default of each parameter, if they are keywords."""
        return ()

    def _sample_at(self, *parameters: Any, **options: Any) -> Any:
        """`sample` with the parameters by position, as adapters hold them."""
        return self.sample(*parameters, **options)  # type: ignore[attr-defined]

    def _contents(self) -> Contents:
        raise NotImplementedError

    def _set(self, **attributes: Any) -> None:
        for name, value in attributes.items():
            object.__setattr__(self, name, value)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable")
