"""What to say when a derived law is much coarser than was asked for."""

import math
from collections.abc import Collection, Mapping

from ..options import FINEST, Accuracy
from ..table.arrays import Table
from .doubt import Doubt, is_exact
from .part import Part

_MUCH = 10  # times coarser than an option that was passed
_MUCH_BY_DEFAULT = 100  # and than one that was not
_HIGH_FLOOR = 1e-9  # parts with the default floor give one of about 1e-11 for each term
_FINEST_TAIL, _LOWEST_FLOOR = 1e-13, 1e-300
_HIGHEST_FLOOR = 0.1  # that can be asked for
_SPARE = 4  # the advice asks for this many times more than the figures need
_BODY = 0.1  # a deep error above this share of a part's u-resolution comes from its body
_EXPLAINS = 1e-3  # of an error: parts that bring less than this, all told, are not its cause
BY_ROUNDING = "rounding to float64, in x or inside a function, allows no better"


def shortfall(
    table: Table,
    asked: Accuracy,
    passed: Collection[str],
    parts: Mapping[str, Part],
    terms: float,
    causes: tuple[str, str, str],
) -> str:
    """The warning for a result made of about `terms` copies of each part, or else "".

    `causes` are those of a short lower tail, a short upper tail and a coarse body, where known.
    """
    stated, found = table.accuracy, []

    def is_coarse(option: str) -> bool:
        limit = _MUCH if option in passed else _MUCH_BY_DEFAULT
        return bool((getattr(stated, option) or 0) > limit * (getattr(asked, option) or math.inf))

    for option in filter(is_coarse, ("u_resolution", "tail_resolution")):
        reached, wanted = getattr(stated, option), getattr(asked, option)
        follows_body = option == "u_resolution" or reached <= 2 * stated.u_resolution
        cure = causes[2] if follows_body else ""
        cure = cure or _for_resolution(option, reached, wanted, parts, terms)
        found.append(f"{option} is {reached:.2g}, not {wanted:g}: {cure}")
    highest = _MUCH * asked.tail_floor if "tail_floor" in passed else _HIGH_FLOOR
    for side, half, cause in zip(("lower", "upper"), table.halves, causes[:2], strict=True):
        if stated.tail_resolution is not None and half.floor > highest:
            cure = cause or _for_floor(half.floor, stated.tail_resolution, asked, parts, terms)
            found.append(
                f"in the {side} tail the error bound holds only down to p = {half.floor:.2g}, not "
                f"to {asked.tail_floor:g}: {cure}"
            )
    accepted = "Options as loose as those reached"
    if stated.tail_resolution is not None and max(h.floor for h in table.halves) > _HIGHEST_FLOOR:
        accepted = "The u_resolution that was reached, and tail_resolution=None,"
    return "; ".join(found) + f". {accepted} accept this." if found else ""


def refusal(doubt: Doubt, parts: Mapping[str, Part], terms: float) -> str:
    """For errors that add up to more than any table may have."""
    option, reached, wanted = "u_resolution", doubt.largest, 1e-6
    if doubt.relative * 1e-5 > doubt.largest * 0.1:
        option, reached, wanted = "tail_resolution", doubt.relative, 1e-2
    cure = _for_resolution(option, reached, wanted, parts, terms)
    if option == "u_resolution" and doubt.is_rounding:
        cure = BY_ROUNDING
    if cure == BY_ROUNDING:
        cure += ". Avoid terms that cancel: write a flat stretch with np.clip, and center the parts"
    return f"the errors add up to a {option} of {reached:.2g}, which no table may have: {cure}."


def _for_resolution(
    option: str, reached: float, wanted: float, parts: Mapping[str, Part], terms: float
) -> str:
    field, finest = ("largest", FINEST) if option == "u_resolution" else ("relative", _FINEST_TAIL)
    if cure := _for_unlisted(reached, parts, terms):
        return cure
    sizes = {name: getattr(p.doubt, field) for name, p in parts.items() if not is_exact(p.table)}
    if not sum(sizes.values()) * terms > _EXPLAINS * reached:
        return BY_ROUNDING
    return _rebuild(sizes, option, max(wanted / reached / _SPARE * max(sizes.values()), finest))


def _for_floor(
    floor: float, resolution: float, asked: Accuracy, parts: Mapping[str, Part], terms: float
) -> str:
    error = floor * resolution
    if unbounded := [n for n, p in parts.items() if p.table.accuracy.tail_resolution is None]:
        return (
            f"{unbounded[0]} has no tail bound. Build it with a tail_resolution, and with domain "
            "in place of truncate"
        )
    if cure := _for_unlisted(error, parts, terms):
        return cure
    depths = {name: max(part.doubt.deep) for name, part in parts.items()}
    if sum(depths.values()) * terms > _EXPLAINS * error:
        worst = max(depths, key=depths.__getitem__)
        own = max(half.floor for half in parts[worst].table.halves)
        if own > max(_HIGH_FLOOR, _MUCH * parts[worst].table.accuracy.tail_floor):
            return f"{worst} itself holds only down to p = {own:.2g}, as its report says"
        needed = max(depths.values()) * asked.tail_floor / floor / _SPARE
        return _rebuild(depths, "tail_floor", max(needed, _LOWEST_FLOOR))
    sizes = {name: p.doubt.largest for name, p in parts.items() if not is_exact(p.table)}
    if sizes and error > _BODY * min(sizes.values()):
        worst = max(sizes, key=sizes.__getitem__)
        return f"that tail comes from the body of {worst}. Tighten that part's u_resolution"
    return BY_ROUNDING


def _for_unlisted(error: float, parts: Mapping[str, Part], terms: float) -> str:
    for name, part in parts.items():
        if part.unlisted * terms > _EXPLAINS * error:
            count = len(part.atoms.values)
            return f"only {count:,} values of {name} can be taken one by one. Truncate it"
    return ""


def _rebuild(sizes: Mapping[str, float], option: str, needed: float) -> str:
    value = 10.0 ** math.floor(math.log10(needed) + 1e-9)
    names = [name for name, size in sizes.items() if size > 2 * value]
    if not names:
        return BY_ROUNDING
    listed = " and ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more"
    return f"build {listed} with {option}={value:g}"
