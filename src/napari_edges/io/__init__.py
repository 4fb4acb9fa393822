"""Reading image files with their axes and pixel size."""

from .image import ImageFile
from .reader import read

__all__ = ["ImageFile", "read"]
