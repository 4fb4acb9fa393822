"""One kind of error for all that goes wrong in reading a file, at once or lazily."""

import contextvars
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.errors import InputError, TooLargeError, UserError
from . import table

#: The name of the file that is being read, if any.
READING = contextvars.ContextVar("reading", default="")


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Errors within the block name the file."""
    token = READING.set(name)
    try:
        yield
    except PermissionError:
        raise
    except Exception as error:  # Decoders have errors of every kind for a damaged file.
        too_large = isinstance(error, MemoryError)
        fallback = "out of memory" if too_large else type(error).__name__
        damage = f"it is damaged or cut short ({str(error) or fallback})"
        ours = (
            error if isinstance(error, UserError) else UserError(fallback if too_large else damage)
        )
        ours = ours if too_large else table.unsupported(Path(name)) or ours
        kind = TooLargeError if too_large else InputError
        raise kind(f"cannot read {name}: {ours.cause}", ours.hint, ours.parameter) from error
    finally:
        READING.reset(token)
