"""Keeping the readers' own log lines and warnings from users. What matters becomes an error."""

import contextvars
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_LOGGERS = ("liffile", "nibabel.global", "pydicom", "rasterio._env", "tifffile")
# A warning may be put down to the module that called the library.
_MODULES = "astropy|av|czifile|liffile|mrcfile|nd2|nibabel|nion|nrrd|PIL|pydicom|rasterio|tifffile"
_IGNORED = ("ignore", None, Warning, re.compile(rf"({_MODULES}|napari_edges\.io\.formats)"), 0)

_is_quiet = contextvars.ContextVar("is_quiet", default=False)


@contextmanager
def quietly() -> Iterator[None]:
    """Several threads may be inside at once, which `warnings.catch_warnings` does not allow."""
    for name in _LOGGERS:
        logging.getLogger(name).addFilter(_is_heard)
    filters: Any = warnings.filters
    token = _is_quiet.set(True)
    filters.insert(0, _IGNORED)
    try:
        yield
    finally:
        _is_quiet.reset(token)
        with suppress(ValueError):
            filters.remove(_IGNORED)


def _is_heard(record: logging.LogRecord) -> bool:
    return not _is_quiet.get()
