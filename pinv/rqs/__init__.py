"""Rectangular sampling, after Barral: exact rejection under upright rectangles of equal area."""

from .classic import exponential, normal
from .sampler import Sampler, from_pdf

__all__ = ["Sampler", "exponential", "from_pdf", "normal"]
