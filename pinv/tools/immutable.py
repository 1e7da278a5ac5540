"""The base of every law that users hold."""

from typing import Any


class Immutable:
    """Its attributes are set once, so threads may share it."""

    __slots__ = ("__weakref__",)

    def _set(self, **attributes: Any) -> None:
        for name, value in attributes.items():
            object.__setattr__(self, name, value)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable")
