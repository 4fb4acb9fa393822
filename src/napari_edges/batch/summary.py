"""What there is to say about a run as a whole."""

from collections.abc import Sequence
from typing import NamedTuple

_MOST_NAMES = 5


class Remark(NamedTuple):
    text: str
    #: The argument that it is about, for a front end to name its own control.
    parameter: str | None = None
    #: Whether someone who missed it could draw a wrong conclusion from the results.
    is_warning: bool = False


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[object], noun: str = "file") -> str:
    """A count, and the first few.

    >>> listed("abcdefg")
    '7 files (a, b, c, d, e and 2 more)'
    """
    names = list(dict.fromkeys(names))  # A file is named for each of its series.
    more = f" and {len(names) - _MOST_NAMES:,} more" * (len(names) > _MOST_NAMES)
    return f"{counted(len(names), noun)} ({', '.join(map(str, names[:_MOST_NAMES]))}{more})"
