"""Reading image files with their axes and pixel size."""

from .image import ImageFile
from .reading import read

__all__ = ["ImageFile", "read"]
