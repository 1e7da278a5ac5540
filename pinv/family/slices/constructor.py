"""The function that makes a `Joint`."""

from collections.abc import Callable, Sequence
from typing import Any

from ...errors import PinvError
from ...options import LINE, check_accuracy, check_domain
from ..choice import check_direct, in_its_place, table_or_none
from ..joint_law import Joint
from ..law import Family
from ..names import arguments_of
from .build import Sliced
from .model import SliceModel, Swapped, in_terms_of_joint


def joint(
    pdf: Callable[..., Any],
    domains: Sequence[Any] = (LINE, LINE),
    *,
    log: bool = False,
    direct: bool | None = None,
    **options: Any,
) -> Joint:
    """Invert a density of two variables.

    Args:
        pdf: Called as `pdf(x, y)`. It is quickest if both may be arrays that broadcast. It need
            not be normalised.
        domains: `(low, high)` for each variable, finite or not. That of y, or either of its ends,
            may be a function of x. Where its ends meet or cross, there is no mass.
        log: The function is the density's logarithm.
        direct: As for `from_pdf`, for the law of y given x. That of x is always a table.
        **options: The accuracy options. They hold for the law of x, and for that of y given x.

    Examples:
        >>> import pinv
        >>> law = pinv.family.joint(lambda x, y: x + y, [(0, 1), (0, 1)])
        >>> law.sample(1000, rng=1).shape
        (1000, 2)
    """
    accuracy = check_accuracy(**options)
    direct = check_direct(direct)
    if not callable(pdf):
        raise TypeError(f"pdf must be callable, not {type(pdf).__name__}")
    if len(domains) != 2:
        raise ValueError(
            f"domains must hold one pair (low, high) for x and one for y, not {domains!r}"
        )
    first = check_domain(domains[0])
    model = SliceModel(Swapped(pdf), bool(log), domain=domains[1])
    model.check()
    with in_terms_of_joint():
        sliced = Sliced(model, first, accuracy)

    def table(budget: float) -> Any:
        with in_terms_of_joint():
            return sliced.tiles(budget)

    engine = table_or_none(table, direct, "joint law", PinvError)
    conditional = Family(engine or in_its_place(sliced.direct(), table, direct))
    x, y, *_ = *arguments_of(pdf), "", ""
    return Joint(sliced.marginal, conditional._named((y, x)))
