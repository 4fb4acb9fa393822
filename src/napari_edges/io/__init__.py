"""Reading image files with their axes and pixel size, and writing results that keep them."""

from .export import write
from .image import ImageFile
from .reader import read

__all__ = ["ImageFile", "read", "write"]
