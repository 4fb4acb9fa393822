"""The Calipers widget."""

from .dock import Calipers

__all__ = ["Calipers"]
