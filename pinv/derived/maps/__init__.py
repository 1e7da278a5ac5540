"""The law of f(x): survey f, cut it into monotone pieces, and invert each.

A quantile function is such an f, on a uniform law.
"""

from .parts import image_of
from .quantiles import inverse_of_quantiles

__all__ = ["image_of", "inverse_of_quantiles"]
