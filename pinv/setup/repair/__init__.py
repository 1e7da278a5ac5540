"""Where a function's own values cannot be integrated, put a fitted law in their place."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ...errors import AccuracyError, NegativeDensity
from ...options import Accuracy
from ...sources.density import Density, Patch, Patched
from ..locate.grid import anchors_of, first_grid
from ..locate.scan import Scan, new_scan
from .cancellation import bridges, cancellation_in
from .poles import pole_bridges
from .waves import averaged_tails


def repaired(density: Density, accuracy: Accuracy) -> Density:
    """The density with each cancellation bridged, and each endless oscillation averaged."""
    scan = _first_look(density)
    patches = bridges(density, scan, accuracy)
    if patches:
        scan = _first_look(replace(density, function=Patched(density, patches)))
    return _patched(density, patches + averaged_tails(density, scan, accuracy))


def with_poles_bridged(density: Density, accuracy: Accuracy) -> Density:
    """A last resort, for a density that setup has refused."""
    return _patched(density, pole_bridges(density, _first_look(density), accuracy))


def _patched(density: Density, patches: list[Patch]) -> Density:
    if not patches:
        return density
    region = density.region
    seams = {end for patch in patches for end in patch[:2] if region.low < end < region.high}
    region = replace(region, breakpoints=tuple(sorted({*region.breakpoints, *seams} - {0.0})))
    return Density(Patched(density, patches), region, density.is_log, tuple(patches))


def _first_look(density: Density) -> Scan:
    anchors = anchors_of(density.region)
    x = first_grid(density.region, anchors)
    return new_scan(x, density.levels_at(x), anchors)


@contextmanager
def naming_patches(density: Density) -> Iterator[None]:
    """Let an error say first what was wrong with the function."""
    try:
        yield
    except (AccuracyError, NegativeDensity) as error:
        causes = "; ".join(dict.fromkeys(patch.cause for patch in density.patches))
        if not causes and (x := cancellation_in(density, _first_look(density))) is not None:
            causes = f"the formula cancels near x = {x:.6g}"
        raise type(error)(f"{causes}, and {error}" if causes else str(error)) from None
