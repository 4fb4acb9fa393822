"""What scripts call to save a viewer's work, and to open it again."""

import os
from collections.abc import Sequence
from pathlib import Path

from napari.components import ViewerModel
from napari.layers import Layer

from ...core import checks
from ...core.errors import InputError, InputTypeError, warn
from ...core.files import FilePath, expanded
from ...core.parameters import plain_signature
from ..inputs.lookup import find_viewer
from .opening import read_workspace
from .saving import write_workspace
from .search import Choices


@plain_signature
def save_workspace(viewer: ViewerModel, path: FilePath) -> None:
    """Save a viewer's layers with their looks, steps and corrections, for `open_workspace`.

    An image that is the same as in its file is referred to by a relative path. Any other is
    stored, and so are results that are not lazy. A warning names whatever cannot be kept.

    Parameters
    ----------
    viewer : napari.Viewer or napari.components.ViewerModel
        An update that is under way in it is finished first.
    path : str or path
        Ending in .edges-workspace. The file is written whole or not at all.

    Examples
    --------
    >>> ne.save_workspace(viewer, "monday.edges-workspace")  # doctest: +SKIP
    """
    for notice in write_workspace(find_viewer(viewer), _path("path", path)):
        warn(notice)


@plain_signature
def open_workspace(
    viewer: ViewerModel,
    path: FilePath,
    *,
    look_in: FilePath | Sequence[FilePath] = (),
    accept_changed: bool = False,
    skip_missing: bool = False,
) -> list[Layer]:
    """Add the layers that `save_workspace` has saved, with their results as they were.

    Parameters
    ----------
    viewer : napari.Viewer or napari.components.ViewerModel
        It keeps the layers that it has. After an error, it is as it was.
    path : str or path
        The workspace. It holds only text and numbers, and runs no code.
    look_in : str or path, or a list of them
        Where images are that have moved: their folders, or the files themselves under any name.
    accept_changed : bool
        Take an image whose file has other pixels now, and mark its results as out of date.
    skip_missing : bool
        Leave out an image that is not found. Its results become plain layers, with no steps.

    Returns
    -------
    layers : list of Layer
        Those that were added, from the bottom up. Results follow their sources as before.

    Raises
    ------
    InputError
        If the workspace is damaged or of a later format, or an image is missing or has changed.

    Examples
    --------
    >>> ne.open_workspace(viewer, "monday.edges-workspace", look_in="archive")  # doctest: +SKIP
    """
    viewer, accept_changed = find_viewer(viewer), checks.flag("accept_changed", accept_changed)
    skip_missing = checks.flag("skip_missing", skip_missing)
    given = look_in if isinstance(look_in, list | tuple) else [look_in]
    places = [_path("look_in", each).resolve() for each in given]
    for place in (each for each in places if not each.exists()):
        raise InputError(f"there is no file or folder {place} to look in", parameter="look_in")
    choices = Choices(places, lambda _: accept_changed, lambda _: skip_missing)
    layers, notices = read_workspace(viewer, _path("path", path), choices)
    for notice in notices:
        warn(notice)
    return layers


def _path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputTypeError(f"{name} must be a path, got {type(value).__name__}", parameter=name)
    return expanded(value)
