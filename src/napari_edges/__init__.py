"""Edge detection and edge enhancement, as plain functions and as a napari plugin.

The names in ``__all__`` are the public API; other submodules are internal. Each is imported on
first use, so that importing the package loads neither numba, napari nor Qt.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.3.0"
