"""How near is a phone, and which zone is it in? The names in `__all__` are public, and everything else is private."""

from proximity.options import RangeOptions
from proximity.ranges import Proximity, Range, Ranger

__all__ = ["Proximity", "Range", "RangeOptions", "Ranger"]
