"""Where a stack's planes lie in time, depth and channel, the axes of ImageJ and QuPath."""

from collections.abc import Collection, Sequence

import numpy as np

from ..core import checks
from ..core.axes import ImageMeta, Role
from ..core.errors import InputError, warn

_LETTERS = {Role.TIME: "t", Role.CHANNEL: "c", Role.SPACE: "z"}


def stack_letters(meta: ImageMeta, plane: Collection[int], format_name: str) -> str:
    """Stack axes of no known role become slices, or time points if there are slices already."""
    stack = [axis for n, axis in enumerate(meta.axes) if n not in plane]
    known = [_LETTERS.get(axis.role) for axis in stack if axis.length > 1]
    free = [letter for letter in "zt" if letter not in known]
    if known.count(None) > len(free):
        raise InputError(
            f"{format_name} has planes only in time, depth and channel, and this stack has "
            "another axis",
            "choose another format, or take one position along that axis",
        )
    named = [letter or free.pop(0) for letter in reversed(known)]
    return "".join(reversed(named)) or "z"


def plane_indices(stack: str, lengths: Sequence[int]) -> list[dict[str, int]]:
    """The index by letter of each plane. Axes that share a letter are counted through as one."""
    for letter in stack if isinstance(stack, str) and stack else [stack]:
        checks.choice("stack", letter, "ztc", subject="each letter of stack")
    if len(stack) != len(lengths):  # It need not name the axes that have one plane.
        lengths = [length for length in lengths if length > 1] or [1]
    if (len(stack), len(lengths)) == (1, 2):
        warn(
            f'the two stack axes {tuple(lengths)} are taken for time and depth; pass stack="tz", '
            "or other letters in their order"
        )
        stack = "tz"
    if len(stack) != len(lengths):
        raise InputError(
            f"stack={stack!r} does not fit the stack axes {tuple(lengths)}",
            'give a letter for each, as in "tzc"',
            "stack",
        )
    planes = []
    for place in np.ndindex(*lengths):
        plane = dict.fromkeys(stack, 0)
        for letter, index, length in zip(stack, place, lengths, strict=True):
            plane[letter] = plane[letter] * length + index
        planes.append(plane)
    return planes
