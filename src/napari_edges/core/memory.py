"""An error for work that cannot fit, before the system runs out of memory and ends the process."""

from contextlib import suppress
from pathlib import Path

from .errors import TooLargeError

#: Less than this is taken to fit, so that small images do not pay for asking the system.
_TRIFLE = 2**26
_CGROUPS = Path("/sys/fs/cgroup")

GO_LAZY = (
    "to work block by block, pass a lazy array: a dask or zarr array, or what ne.io.read gives for "
    "a large file. The result is then lazy too, and its to_zarr writes it to disk"
)
CROP = "crop the image, take a coarser level, or filter a volume plane by plane"


def require(needed: float, what: str, hint: str, parameter: str | None = None) -> None:
    """Raise a `MemoryError` if this process cannot get `needed` more bytes."""
    if needed > _TRIFLE and needed > (left := room()):
        raise TooLargeError(
            f"{what} needs about {needed / 2**30:,.1f} GiB of memory, and there is room for "
            f"{left / 2**30:,.1f}",
            hint,
            parameter,
        )


def room() -> int:
    """The bytes that this process could add if other programs gave way."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    held = used.rss - getattr(used, "shared", 0)  # Mapped files can be dropped and read again.
    rooms = [limit - held for limit in (psutil.virtual_memory().total, *_group_limits())]
    if hasattr(psutil, "RLIMIT_AS"):
        addresses, _ = process.rlimit(psutil.RLIMIT_AS)
        if addresses != psutil.RLIM_INFINITY:
            rooms.append(addresses - used.vms)
    return int(max(min(rooms), 0))


def _group_limits() -> list[int]:
    """What a container or a cluster's job may use, where Linux's control groups say so."""
    groups, limits = [Path()], []
    with suppress(OSError, ValueError):
        own = Path(Path("/proc/self/cgroup").read_text("utf-8").rpartition("0::/")[2].strip())
        groups = [own, *own.parents]
    for group in groups:
        with suppress(OSError, ValueError):  # There is no such file, or it says "max".
            limits.append(int((_CGROUPS / group / "memory.max").read_text("utf-8")))
    return limits
