"""The errors for a function that is no density, which several stages raise."""

from ...errors import NegativeDensity, TailNotIntegrable


def negative_value(x: float, value: float) -> NegativeDensity:
    """The error for a density below zero."""
    return NegativeDensity(
        f"the density is negative: f({x:.6g}) = {value:.3g}. Restrict domain to where it is not, "
        'or pass negative="zero" to count such values as 0. For a log-density, use from_logpdf.'
    )


def tail_not_integrable(
    direction: float, power: float, overflows_at: float | None = None
) -> TailNotIntegrable:
    """The error for a tail that goes like |x|**power, which may be infinite."""
    toward, end = ("inf", "upper") if direction > 0 else ("-inf", "lower")
    error = TailNotIntegrable()
    error.direction = direction
    error.power = power
    verdict = f"is not integrable: toward x = {toward} it {error.growth('x')}"
    message = f"the density {verdict}. Give the domain a finite {end} end."
    if overflows_at is not None:
        message = (
            f"the density overflows at x = {overflows_at:.6g}. If it is only too large for "
            f"float64, use from_logpdf. Otherwise it {verdict}. Check its signs, or give the "
            f"domain a finite {end} end."
        )
    error.args = (message,)
    return error
