"""Event times from a rate. The cumulative hazard is kept in pieces, and inverted in each."""

from .constructor import from_hazard
from .law import Hazard

__all__ = ["Hazard", "from_hazard"]
