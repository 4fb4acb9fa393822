"""Labeled objects, from outlines or from the gradient."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core import checks, progress
from ...core.checks import real_array
from ...core.errors import InputError
from ...core.layout import Axes, Layout, Spacing
from ...core.operator import Arguments, Whole
from ...core.parameters import InputType, Option
from ...engine.regions import Border, Labels, Objects
from ...engine.threads import for_each
from ...kernels import Deriche, Gaussian, KernelLike, as_kernel
from ...results import types
from ..arrays import frames_of, with_image
from ..declaration import operator
from ..derivatives import smooth
from ..gradient import gradient_magnitude

if TYPE_CHECKING:
    from ...lazy.graph import Job

MinSize = Annotated[float, Option(min=0, step=10, label="min size (px)")]
MaxSize = Annotated[float | None, Option(label="max size (px)", empty="no limit")]
Outlines = Annotated[ArrayLike, Option(takes=InputType.MASK, label="outlines")]
_SEEDS = Option(
    takes=InputType.SEEDS,
    empty="automatic",
    tooltip="An object grows from each point or painted label.",
)

MAX_GAP = 100.0
#: Decides on which side of an edge a pixel lies. A wider one would pull curved edges inward.
_FINE = Gaussian(0.6)


def _whole(parameters: Arguments, layout: Layout, dtype: object) -> list[Whole]:
    """Objects need their whole frame, and joined ones all planes."""
    rim = "Objects are found in the view alone, and may change on Apply, most of all at its rim."
    planes = "Planes are joined on Apply, which changes the labels, and which objects are dropped."
    joined = layout.stack_axes[-1:] if parameters.get("join_planes") else ()
    return [Whole(layout.axes, rim), Whole(joined, planes, is_mild=True)]


def _with_lazy_seeds(job: "Job") -> Any:
    layout, seeds = job.layout, job.parameters.get("seeds")
    if seeds is not None:
        from ...lazy.tiles import tiled

        shape = layout.combined().shape
        sides = [n if axis in layout.combined().axes else 1 for axis, n in enumerate(shape)]
        read = partial(_points_in, _seed_points(seeds, shape))
        job = job.with_array("seeds", tiled(read, shape, np.int32, sides))
    return job.run()


@operator(
    "regions",
    types.LABELS,
    combines_channels=True,
    label="regions within outlines",
    copies=1,
    frame_bytes=42,
    whole=_whole,
)
def regions(
    edge_map: Outlines,
    image: ArrayLike | None = None,
    *,
    max_gap: Annotated[float, Option(min=0, max=MAX_GAP, step=1)] = 0,
    fill: bool = True,
    min_size: MinSize = 0,
    max_size: MaxSize = None,
    border: Border = "keep",
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Labels:
    """Label what outlines enclose.

    Parameters
    ----------
    edge_map : array_like
        Outlines where it is not 0, as from `edges`. Solid shapes work too, if they are at least
        two pixels thick.
    image : array_like, optional
        The image that the outlines came from. With it, each pixel of an outline goes to the side
        of the edge that it lies on; without it, objects include their outlines. If it is given,
        `axes` and `channel_axis` count its axes.
    max_gap : float
        Gaps in the outlines of up to about this many pixels are closed.
    fill : bool
        Take everything inside an outer outline as one object, on a background. Otherwise each
        enclosed cell is an object, as for grains or an epithelium, and there is no background.
    min_size : float
        Objects of fewer pixels are dropped.
    max_size : float, optional
        Objects of more pixels are dropped.
    border : {"keep", "drop"}
        What to do with objects that the image's border cuts.

    Returns
    -------
    labels : ndarray of int32
        Of the shape of `edge_map`. In each frame, objects count from 1 and the background is 0.

    Examples
    --------
    >>> import napari_edges as ne
    >>> rows, columns = np.mgrid[-20:20, -30:30]
    >>> two_disks = np.hypot(rows, abs(columns) - 15) < 10
    >>> int(regions(ne.edges(two_disks), two_disks).max())
    2
    """
    from ...engine.regions import enclosing, labels

    gap, fill = checks.number("max_gap", max_gap, 0, MAX_GAP), checks.flag("fill", fill)
    select = _selection(min_size, max_size, border)
    outlines, frames, layout = with_image("edge_map", edge_map, image, axes, spacing, channel_axis)
    stretch = layout.stretch

    def find(index: int) -> Labels:
        outline = np.nan_to_num(outlines[index]) != 0
        brightness = None if frames is None else frames[index].mean(axis=0)
        if fill:
            found = enclosing.solids(outline, gap, stretch, brightness)
        else:
            found = enclosing.cells(outline, gap, stretch)
        if frames is not None and brightness is not None:
            settled = fill and enclosing.settled(outline, found > 0, brightness)
            found = np.where(settled, found, _on_the_crest(found, frames[index], layout))
        return labels.renumbered(select(found))

    return layout.from_frames(_each_frame(find, layout))


@operator(
    "objects",
    types.LABELS,
    like=regions,
    label="objects in an image",
    combines_channels=True,
    order=1,
    copies=1,
    frame_bytes=155,
    whole=_whole,
    lazily=_with_lazy_seeds,
)
def watershed(
    image: ArrayLike,
    kernel: KernelLike = Deriche(),
    *,
    objects: Objects = "auto",
    split: Annotated[float, Option(min=0, max=1, step=0.05)] = 0.9,
    seeds: Annotated[ArrayLike | None, _SEEDS] = None,
    add_automatic: Annotated[
        bool, Option(only_if=lambda given: given["seeds"] is not None)
    ] = False,
    min_size: MinSize = 10,
    max_size: MaxSize = None,
    border: Border = "keep",
    join_planes: Annotated[bool, Option(needs_stack=True)] = False,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Labels:
    """Grow objects from seeds to the crest of the gradient.

    Parameters
    ----------
    objects : {"auto", "bright", "dark", "basins"}
        Whether objects are brighter or darker than the background. "auto" takes for background
        whatever has most of the border. With "basins" the image is itself a relief, such as
        `boundaries` or stained membranes, and all of it is shared out between its crests.
    split : float
        Touching objects are split where their neck is narrower than this share of the smaller
        one. 0 splits none.
    seeds : array_like, optional
        Labels of the result's shape, or one row of pixel coordinates for each seed. Objects keep
        their seeds' numbers. A seed on the background makes that an object too, so that all
        pixels are shared out.
    add_automatic : bool
        Also find objects where there is no seed. One seed then joins an object that was split,
        two split one that was not, and one adds a faint one.
    join_planes : bool
        Give one label to objects that overlap in successive images along the last stack axis.
        The sizes and the border are then those of the joined objects.

    Returns
    -------
    labels : ndarray of int32
        Of the image's shape, without the channel axis. The background is 0.

    Examples
    --------
    >>> rows, columns = np.mgrid[-20:20, -30:30]
    >>> two_that_touch = np.hypot(rows, abs(columns) - 11) < 12
    >>> int(watershed(two_that_touch).max())
    2
    """
    from ...engine.regions import growing, labels, seeding

    kernel = as_kernel(kernel)
    checks.choice("objects", objects, get_args(Objects))
    neck = checks.number("split", split, 0, 1)
    add_automatic = checks.flag("add_automatic", add_automatic)
    select, joined = _selection(min_size, max_size, border), checks.flag("join_planes", join_planes)
    frames, full = frames_of(image, axes, spacing, channel_axis)
    layout = full.combined()
    if joined and not layout.stack_axes:
        raise InputError(
            "join_planes needs a stack",
            "filter only its planes, with axes=(-2, -1)",
            parameter="axes",
        )
    markers = None if seeds is None else _seed_labels(seeds, layout)
    sigma = max(*kernel._sigmas(layout.spacing), 1)
    blur = Gaussian(sigma)
    within: Any = {"spacing": layout.spacing, "channel_axis": 0, "mode": "reflect"}
    (masks,) = blur._profiles((0,) * len(layout.axes), layout.spacing)
    gain = float(np.prod([np.linalg.norm(mask) for mask in masks]))

    def find(index: int) -> Labels:
        frame = np.stack([seeding.without_hot_pixels(channel) for channel in frames[index]])
        smoothed, own = smooth(frame, blur, **within), None
        if markers is not None:  # Counted from 1, since tables by label are as long as the largest.
            own = np.searchsorted(labels.numbers_in(markers[index]), markers[index]).astype(
                np.int32
            )
        if objects == "basins":
            return growing.basins(smoothed.mean(axis=0), own, add_automatic, min_size)
        scene = seeding.scene_of(frame, smoothed, gain, objects, layout.stretch)
        relief = gradient_magnitude(frame, kernel, **within)
        found = growing.grow(scene, relief, own, add_automatic, neck, 2 * sigma, layout.stretch)
        found = _on_the_crest(found, frame, layout)
        return labels.connected(found) if own is None else found

    found = _each_frame(find, layout)
    depth = layout.shape[layout.stack_axes[-1]] if joined else 1
    for index, group in enumerate(found.reshape(-1, depth, *layout.frame_shape)):
        kept = select(labels.join_planes(group)) if joined else select(group[0])
        seeded = None if markers is None or joined else labels.numbers_in(markers[index])
        group[...] = labels.renumbered(kept, seeded)
    return layout.from_frames(found)


def _selection(
    min_size: float, max_size: float | None, border: Border
) -> Callable[[Labels], Labels]:
    from ...engine.regions.labels import selected

    least = checks.number("min_size", min_size, 0)
    most = None if max_size is None else checks.number("max_size", max_size, least)
    checks.choice("border", border, get_args(Border))
    return lambda labels: selected(labels, least, most, border)


def _each_frame(find: Callable[[int], Labels], layout: Layout) -> Labels:
    result = np.empty((layout.frames, *layout.frame_shape), np.int32)

    def fill(index: int) -> None:
        with progress.portion(0):
            result[index] = find(index)
        progress.advance(1 / layout.frames)

    for_each(fill, range(layout.frames))
    return result


def _on_the_crest(labels: Labels, frame: NDArray[Any], layout: Layout) -> Labels:
    """Decide anew about the pixels on both sides of each boundary. Missing ones are background."""
    from ...engine.regions.labels import assign_by_watershed, boundary_pixels

    relief = gradient_magnitude(frame, _FINE, spacing=layout.spacing, channel_axis=0)
    return np.where(
        np.isnan(relief), 0, assign_by_watershed(labels, boundary_pixels(labels), relief)
    )


def _are_points(seeds: NDArray[Any], shape: tuple[int, ...]) -> bool:
    return seeds.size == 0 or (seeds.ndim <= 2 and seeds.shape[-1:] == (len(shape),))


def _seed_points(seeds: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.intp]:
    if not _are_points(np.asarray(seeds), shape):
        raise InputError(
            f"seeds has shape {np.shape(seeds)}",
            f"give {shape}, or a row for each point",
            parameter="seeds",
        )
    points = np.round(np.reshape(seeds, (-1, len(shape))) / 1)
    for point in points[~((points >= 0) & (points < shape)).all(axis=1)]:
        raise InputError(
            f"the seed at {point.tolist()} lies outside the image {shape}", parameter="seeds"
        )
    return np.asarray(points, np.intp)


def _points_in(points: NDArray[np.intp], box: tuple[slice, ...]) -> Labels:
    """A box of the image in which each point has its number."""
    first, stop = np.transpose([(part.start, part.stop) for part in box])
    (inside,) = np.nonzero(((points >= first) & (points < stop)).all(axis=1))
    markers = np.zeros(stop - first, np.int32)
    markers[*(points[inside] - first).T] = inside + 1
    return markers


def _seed_labels(seeds: ArrayLike, layout: Layout) -> Labels:
    values, shape = real_array(seeds, "seeds")[0], layout.shape
    if values.shape != shape and _are_points(values, shape):
        values = _points_in(_seed_points(values, shape), tuple(slice(0, n) for n in shape))
    elif values.dtype == bool:
        from scipy import ndimage

        values = ndimage.label(values)[0]
    if values.dtype.kind == "f" or not 0 <= values.min() <= values.max() < 2**24:
        raise InputError(
            "seeds must be labels from 0 to 16 million, or one row for each point",
            parameter="seeds",
        )
    return layout.broadcast("seeds", values.astype(np.int32))
