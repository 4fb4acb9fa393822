"""A model from arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core import checks, memory, progress
from ...core.axes import ImageMeta, Overrides
from ...core.errors import InputError
from ...core.foreign import Dimensions, check_own_spacing, has_names
from ...core.layout import Axes, Layout, Spacing, check_broadcast
from ...core.parameters import plain_signature
from ...results.model import Model
from .examples import Outlined, model_from


@plain_signature
def train(
    images: ArrayLike | Sequence[ArrayLike],
    labels: ArrayLike | Sequence[ArrayLike],
    *,
    masks: ArrayLike | Sequence[ArrayLike | None] | None = None,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Model:
    """Learn from a few outlines what objects look like, for `predict`.

    It takes some seconds, shows its progress in a terminal, and gives the same model each time.

    Parameters
    ----------
    images : array_like or list of array_like
        One example or several, with the same channels. Their gain and offset do not matter.
    labels : array_like or list of array_like
        For each image, its objects with a number each and 0 for the background, in its shape
        without the channel axis. If all examples together hold one number, that is a plain
        foreground, as of vessels.
    masks : array_like or list of array_like, optional
        For each image, where its outlines are complete. The rest of its labels is ignored. By
        default, or for None in a list, they are complete everywhere.
    axes : sequence of int, optional
        The two axes of a plane; by default all but `channel_axis`. Any other axis is a stack of
        examples. Those of an `xarray.DataArray` can be given by name.
    spacing : float or sequence of float or "coords", optional
        The pixel size along each of `axes`. With it, the model adapts to other pixel sizes.
    channel_axis : int, optional
        The axis that holds colors or bands, or its name in a DataArray.

    Returns
    -------
    model : Model

    Examples
    --------
    >>> import napari_edges as ne
    >>> model = ne.train([first, second], [first_labels, second_labels])  # doctest: +SKIP
    >>> objects = ne.predict(third, model)  # doctest: +SKIP
    """
    given: list[Any] = [[images], [labels], [masks]]
    if isinstance(images, list | tuple) and all(map(_is_image, images)):
        count = len(images)
        given = [images, _for_each("labels", labels, count), _for_each("masks", masks, count)]
    frames: list[Outlined] = []
    for index, (image, own, mask) in enumerate(zip(*given, strict=True)):
        how = Overrides(axes, spacing, channel_axis)
        if has_names(*how):
            named = Dimensions.of(image, *how)
            how, (own, mask) = named.given, named.aligned({"own": own, "mask": mask}).values()
        if spacing is None:
            check_own_spacing(image)
        name = f"image {index}" if len(given[0]) > 1 else "the image"
        values, masked = checks.real_array(image, "images")
        meta = ImageMeta.of_array(values.shape, how)
        pixels = values if masked is None else np.ma.masked_array(values, masked)
        frames += frames_of(name, pixels, meta, own, mask)
    with progress.shown("Training"):
        return model_from(frames)


def _is_image(value: Any) -> bool:
    """Rather than a row of one that is given as nested lists."""
    return hasattr(value, "shape") or np.ndim(value) > 1


def _for_each(name: str, given: Any, count: int) -> Sequence[Any]:
    if not count:
        raise InputError("the list of images is empty", "give at least one", "images")
    if given is None:
        return [None] * count
    if not isinstance(given, list | tuple) or len(given) != count:
        has = f"a list of {len(given)}" if isinstance(given, list | tuple) else "no list"
        cause = f"images is a list of {count}, but {name} is {has}"
        raise InputError(cause, "give one for each image", name)
    return given


def frames_of(
    name: str, pixels: NDArray[Any], meta: ImageMeta, labels: Any, mask: Any = None
) -> Iterator[Outlined]:
    """Each plane of an image in memory."""
    full = meta.layout()
    full.require_axes((2,), "training")
    layout = full.combined()
    numbers, known = _numbers(name, labels, layout), np.ones((), bool)
    if mask is not None:
        known = np.ma.filled(np.ma.masked_invalid(checks.real_array(mask, "masks")[0]), 0) != 0
        check_broadcast("masks", known.shape, layout.shape)
    known = np.broadcast_to(known, layout.shape) & ~np.ma.getmaskarray(labels)
    memory.require(
        int(np.count_nonzero(known)) * 4 * (full.channels + 6),
        f"training on {name}",
        "give it masks",
    )
    box = tuple(slice(0, length) for length in layout.frame_shape)
    names = meta.channel_names if len(meta.channel_names) == full.channels else ()
    for index, (frame, (own,), (where,)) in enumerate(
        zip(full.to_frames(pixels), layout.to_frames(numbers), layout.to_frames(known), strict=True)
    ):
        whole = Outlined(
            name, partial(_part, frame), own.shape, box, own, where, full.spacing, meta.unit, names
        )
        yield replace(whole, name=f"frame {index} of {name}") if layout.frames > 1 else whole


def _part(frame: NDArray[Any], box: tuple[slice, ...]) -> NDArray[Any]:
    return frame[:, *box]


def _numbers(name: str, labels: Any, layout: Layout) -> NDArray[Any]:
    values, _ = checks.real_array(labels, "labels")
    if values.shape != layout.shape:
        raise InputError(
            f"the labels have shape {values.shape}, and {name} has {layout.shape}",
            "they must be the same, apart from the image's channel_axis",
            "labels",
        )
    is_whole = values.dtype.kind != "f" or (np.isfinite(values) & (np.rint(values) == values)).all()
    if not is_whole or values.min() < 0:
        raise InputError(
            f"the labels of {name} are not all whole numbers from 0",
            "number each object, and leave the background 0; masks say what is to be ignored",
            "labels",
        )
    return values
