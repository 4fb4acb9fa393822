"""Refusing a file or a run that cannot fit in memory."""

import psutil


def require(needed: float, what: str, cure: str) -> None:
    """Raise a `MemoryError` if this computer does not have `needed` bytes."""
    if needed > (left := psutil.virtual_memory().total):
        raise MemoryError(
            f"{what} needs about {needed / 2**30:,.1f} GiB of memory, and there is room for "
            f"{left / 2**30:,.1f}; {cure}"
        )
