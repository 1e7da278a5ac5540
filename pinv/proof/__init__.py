"""Bounds on a table's error that hold for every u, in ball arithmetic.

`terms` and `constants` rewrite a formula in a few operations, which `ranges`, `series` and `ends`
enclose. From those, `cells`, `enclosure` and `law` make its CDF, and `bounds` holds a table against
that, with the kernels' `rounding`. Derflinger, Hörmann and Leydold (2010, section 3.7) give such a
bound for the normal.
"""

from contextlib import suppress
from typing import Any

from ..distribution import Distribution
from ..errors import AccuracyError, DensityError, NoMassFound, held_warnings
from ..options import Accuracy, Domain, check_domain
from ..setup import panels_of
from ..sources.density import Density
from ..table.arrays import Proof, Table
from ..tools.extras import require

__all__ = ["Proof", "prove"]


def _prover() -> Any:
    require("flint", "proof", "a proof")
    from . import prover

    return prover


def prove(
    dist: Distribution, formula: str, *, log: bool = False, domain: Domain | None = None
) -> Proof:
    """Bound the error of a table against a formula. Needs the extra `pinv-sampling[proof]`.

    Args:
        dist: Any table of a density, however it was made.
        formula: In `x`, as for `from_expression`. It need not be normalised.
        log: The formula is the density's logarithm.
        domain: Where the formula holds. The default is the table's support.

    Raises:
        AccuracyError: A function in the formula cannot be enclosed, or the proof does not close.

    Examples:
        >>> import pinv
        >>> dist = pinv.from_expression("1 - x^2", domain=(-1, 1))
        >>> pinv.prove(dist, "1 - x^2").u_error < 1e-10
        True
    """
    if not isinstance(dist, Distribution) or dist._table.atoms is not None:
        raise TypeError(f"dist must be the table of a density, not {type(dist).__name__}")
    ends = check_domain(dist.support if domain is None else domain)
    module, table = _prover(), dist._table
    with module.working() as advance:
        law = module.EnclosedLaw(formula, log, False, ends, table.accuracy, advance)
        return module.Prover(law, advance).proof_of(table)


def proved_table(formula: str, density: Density, accuracy: Accuracy) -> Table:
    """The table of a formula, whose `density` this is, with a proof that it keeps the promise."""
    module, domain = _prover(), (density.region.low, density.region.high)
    with module.working() as advance:
        kind = density.is_log, density.function.zeroes_negatives
        try:
            law = module.EnclosedLaw(formula, *kind, domain, accuracy, advance)
        except AccuracyError:
            _refuse_what_is_no_density(density, accuracy)
            raise
        return module.Prover(law, advance).proved_table(density, accuracy)


def _refuse_what_is_no_density(density: Density, accuracy: Accuracy) -> None:
    """Setup names such a cause better than a proof that does not close."""
    try:
        with held_warnings(), suppress(AccuracyError, NoMassFound):
            panels_of(density, accuracy)
    except DensityError as error:
        raise error from None
