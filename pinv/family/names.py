"""What a user's function calls its variable and its parameters. Pictures show it."""

import inspect
from collections.abc import Callable
from typing import Any

from ..table.archive import require
from .models import FunctionModel, Model, ObjectModel

Names = tuple[str, ...]  # the variable's, then the parameters'. One that is unknown is empty.

_LONGEST = 60  # characters; a file's header is limited


def _is_plain(name: Any) -> bool:
    return isinstance(name, str) and len(name) <= _LONGEST and (name.isidentifier() or not name)


def plain_names(names: Any) -> Names:
    """Without those that a file would refuse."""
    return tuple(name if _is_plain(name) else "" for name in names)


def arguments_of(function: Callable[..., Any]) -> Names:
    """Those that it takes by position, as far as it names them."""
    try:
        arguments = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
    except (TypeError, ValueError):
        return ()
    return tuple(each.name for each in arguments if each.kind <= each.POSITIONAL_OR_KEYWORD)


def names_of(model: Model, count: int) -> Names:
    """For a family that has so many parameters."""
    names: Names = ()
    if isinstance(model, FunctionModel):
        names = arguments_of(model.density)
    elif isinstance(model, ObjectModel) and model.shapes is not None:
        shapes = (model.family.shapes or "").replace(",", " ").split()
        names = ("", *shapes, "loc", "scale")
    elif isinstance(model, ObjectModel):
        forms = [form.parameters for form in model._forms if len(form) == count]
        names = ("", *(forms[0] if forms else arguments_of(model.family)))
    return names[: 1 + count]


def read_names(header: dict[str, Any], count: int) -> Names:
    """From the header of a family that has so many parameters."""
    names = header.get("names", [])
    is_sound = isinstance(names, list) and len(names) <= 1 + count and all(map(_is_plain, names))
    require(is_sound, "names does not hold those of its variable and its parameters")
    return tuple(names)
