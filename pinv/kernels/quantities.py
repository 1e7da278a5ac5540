"""What an engine can tell of a point x."""

from robust_uniform.simd.jit import inlined

from .scalar import cumulative

# SIGNED is the smaller of CDF and SF, negated if it is SF. MASS is the probability of exactly x.
CDF, SF, SIGNED, DENSITY, MASS = range(5)


@inlined
def chosen(quantity: int, signed: float, density: float) -> float:
    """Any but MASS, from these two."""
    if quantity == DENSITY:
        return density
    return signed if quantity == SIGNED else cumulative(signed, quantity == SF)
