"""The errors and notices that are meant for users. Any other exception is a bug."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import NamedTuple

#: A message that quotes a huge value loses its middle.
_LONGEST, _HEAD, _TAIL = 1200, 800, 300


class UserError(Exception):
    """Something that the user can put right, and that front ends show without a traceback."""

    def __init__(self, cause: str, hint: str = "", parameter: str | None = None) -> None:
        super().__init__(cause, hint, parameter)
        self.cause, self.hint, self.parameter = cause, hint, parameter

    def __str__(self) -> str:
        separator = ". " if self.hint[:1].isupper() else "; "
        text = self.cause + (separator + self.hint) * bool(self.hint)
        return text if len(text) <= _LONGEST else f"{text[:_HEAD]} … {text[-_TAIL:]}"


class InputError(UserError, ValueError):
    """The `ValueError` for an argument, a recipe or a file that cannot be used.

    Attributes
    ----------
    cause : str
        What is wrong.
    hint : str
        What to do about it, or "". The message is the cause followed by the hint.
    parameter : str or None
        The name of the argument to change, if there is one.

    Examples
    --------
    >>> import napari_edges as ne
    >>> try:
    ...     ne.edges([[0, 1]], method="maximum")
    ... except ne.InputError as error:
    ...     print(error.parameter, "-", error.hint)
    method - Did you mean 'maxima'?
    """


class InputTypeError(UserError, TypeError):
    """The `TypeError` for an argument of the wrong type, with the attributes of `InputError`."""


class TooLargeError(UserError, MemoryError):
    """Work that was not started, because it cannot fit in memory."""


#: What a front end reports in a sentence: our own errors, and those of the disk and the memory.
EXPECTED = (UserError, OSError, MemoryError)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put a step or a file before the cause of any error in the input.

    A value of the wrong type in a recipe is a wrong recipe, so all become an `InputError`.
    """
    try:
        yield
    except (InputError, InputTypeError) as error:
        raise InputError(f"{place}: {error.cause}", error.hint, error.parameter) from None


def cause_of(error: BaseException) -> str:
    """An error in a few words, without the number of a system's error."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return str(error) or type(error).__name__


class Notice(NamedTuple):
    """Sentences about a choice that was made for the user, and the argument that changes it."""

    text: str
    parameter: str | None = None


_notices = ContextVar[list[Notice]]("notices")


def notify(text: str) -> None:
    """For an operator to say what it noticed: to a front end that listens, or in a warning."""
    if (notices := _notices.get(None)) is None:
        warn(text)
    elif Notice(text) not in notices:
        notices.append(Notice(text))


@contextmanager
def collecting_notices(notices: list[Notice]) -> Iterator[None]:
    token = _notices.set(notices)
    try:
        yield
    finally:
        _notices.reset(token)


def warn(message: str) -> None:
    """Issue a `UserWarning` that points at the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("napari_edges."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
