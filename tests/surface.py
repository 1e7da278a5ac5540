"""Every public name, argument and flag, in a form that can be saved and compared."""

import argparse
import importlib
import inspect

MODULES = (
    "pinv",
    "pinv.compat",
    "pinv.dask",
    "pinv.family",
    "pinv.rqs",
    "robust_uniform",
    "robust_uniform.measures",
    "robust_uniform.quantiles",
)


def _arguments(thing):
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    return [f"{p.name} {p.kind.name} {p.default!r}" for p in parameters]


def _flags():
    from pinv.cli.arguments import _parser

    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        yield f"$ pinv {name}", [f for a in command._actions for f in a.option_strings or [a.dest]]


def public_surface():
    return dict(_flags()) | surface_of(MODULES)


def surface_of(modules):
    found = {}
    for module in map(importlib.import_module, modules):
        for name in module.__all__:
            thing = getattr(module, name)
            found[f"{module.__name__}.{name}"] = _arguments(thing)
            if inspect.isclass(thing) and not issubclass(thing, BaseException):
                for member in (m for m in dir(thing) if not m.startswith("_")):
                    found[f"{module.__name__}.{name}.{member}"] = _arguments(getattr(thing, member))
    return found


def _spelt_out(released, name):
    """`Discrete.sample` passed its other keywords on to `Distribution.sample`."""
    if name != "pinv.Discrete.sample":
        return released[name]
    own = [argument for argument in released[name] if "VAR_KEYWORD" not in argument]
    known = {argument.split()[0] for argument in own}
    return own + [a for a in released["pinv.Distribution.sample"] if a.split()[0] not in known]


def _as_released(was, now):
    """An argument that was needed may have gained a default."""
    needed = {a.split()[0]: a for a in was if "_empty" in a}
    return [
        old if (old := needed.get(a.split()[0], "")).split()[:2] == a.split()[:2] else a
        for a in now
    ]


def assert_kept(released, today):
    """Nothing is lost, and released calls need no new argument and keep their order."""
    assert not set(released) - set(today)
    for name in released:
        was = _spelt_out(released, name)
        now = _as_released(was, today[name])
        assert not set(was) - set(now), name
        if not name.startswith("$"):
            positional = [argument for argument in was if "POSITIONAL" in argument]
            assert now[: len(positional)] == positional, name
            new = set(now) - set(was)
            assert not [a for a in new if "_empty" in a and "VAR_" not in a], name
