"""Which axes to filter, judged from the labels and pixel sizes that a layer or file gives."""

from collections.abc import Sequence

from . import checks
from .errors import InputError
from .grid import Grid
from .layout import Axes, Layout, Spacing

#: Voxels deeper than this many times their width give slabs for edges, not surfaces.
MAX_DEPTH_RATIO = 6

_PLANE = frozenset({"y", "x"})
_DEPTH = frozenset({"z", "depth"})
_CHANNELS = frozenset({"c", "ch", "channel", "channels"})
TIME = frozenset({"t", "time", "frame", "frames"})
_NOT_SPACE = _CHANNELS | TIME | {"component"}


def choose_layout(
    shape: Sequence[int],
    labels: Sequence[str],
    sizes: Sequence[float],
    *,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> tuple[Layout, str]:
    """The layout of a labeled image, and a notice for the user, which is usually empty.

    `labels` and `sizes` have one entry for each axis. The keyword arguments override them.
    Without `axes`, the last two spatial axes are filtered, and one labeled z too, unless its
    voxels are very deep.

    >>> choose_layout((9, 5, 64, 64), "tzyx", (1, 2, 1, 1))[0].axes
    (1, 2, 3)
    """
    if channel_axis is not None:
        ndim = len(shape)
        channel_axis = checks.integer("channel_axis", channel_axis, -ndim, ndim - 1) % ndim
    told = axes is not None
    if axes is None:
        axes = _spatial_axes(shape, labels, channel_axis)
    if spacing is None:
        axes = Layout.of(shape, axes).axes
        spacing = [sizes[axis] for axis in axes]
    layout = Layout.of(shape, axes, spacing, channel_axis)
    if told or len(layout.axes) < 3:
        return layout, ""

    plane = dict(zip(layout.axes, layout.spacing, strict=True))
    ratio = plane.pop(_labeled(labels, layout.axes, _DEPTH)[0]) / min(plane.values())
    if round(ratio, 9) <= MAX_DEPTH_RATIO:
        return layout, ""
    return Layout.of(shape, list(plane), list(plane.values()), channel_axis), (
        f"The voxels are {ratio:.3g} times as deep as wide, so 3-D edges would be slabs. "
        "The stack is taken plane by plane."
    )


def labeled_grid(
    layout: Layout, labels: Sequence[str], sizes: Sequence[float], unit: str | None, notice: str
) -> Grid:
    """All that labels say, around the layout that was chosen. A last axis of color has no label."""
    free = [axis for axis in range(len(labels)) if axis != layout.channel_axis]
    depth = depth_axis(labels, layout.axes if len(layout.axes) == 3 else free)
    if len(layout.axes) == 3 and depth is None:
        depth = layout.axes[0]
    elif len(layout.axes) < 3 and depth in layout.axes:
        depth = None
    own = dict(enumerate(sizes)) | dict(zip(layout.axes, layout.spacing, strict=True))
    named = _labeled(labels, free, _PLANE | _DEPTH | _NOT_SPACE)
    return Grid(
        layout.shape,
        tuple(map(own.get, range(len(layout.shape)))),
        layout.axes,
        layout.channel_axis,
        depth,
        labeled_channels=next(iter(_labeled(labels, free, _CHANNELS)), None),
        unnamed=frozenset(free).difference(named, layout.axes),
        unit=unit,
        srgb=layout.channel_axis == len(labels),
        notice=notice,
    )


def depth_axis(labels: Sequence[str], among: Sequence[int]) -> int | None:
    """The one of some axes that is likeliest to be the depth of a volume, if any can be."""
    likely = _labeled(labels, among, _DEPTH) or _maybe_spatial(labels, among)[:-2]
    return likely[-1] if likely else None


def _spatial_axes(
    shape: Sequence[int], labels: Sequence[str], channel_axis: int | None
) -> list[int]:
    free = [axis for axis in range(len(shape)) if axis != channel_axis]
    depth = _labeled(labels, free, _DEPTH)
    plane = _maybe_spatial(labels, [axis for axis in free if axis not in depth])[-2:]
    if not plane and not depth:
        raise InputError(
            f"none of the axes {tuple(labels)} is spatial",
            "relabel them, or choose some with axes",
            parameter="axes",
        )
    # A single plane is no volume, whatever its third axis is called.
    return sorted(plane + [axis for axis in depth[-1:] if shape[axis] > 1 or len(plane) < 2])


def _maybe_spatial(labels: Sequence[str], among: Sequence[int]) -> list[int]:
    """The axes not known to be something else, in order, but with y and x last."""
    plane = _labeled(labels, among, _PLANE)
    known = plane + _labeled(labels, among, _NOT_SPACE)
    return [axis for axis in among if axis not in known] + plane


def _labeled(labels: Sequence[str], among: Sequence[int], names: frozenset[str]) -> list[int]:
    # The first word decides, so that "Z (µm)" and "time_point" are understood.
    words = {axis: labels[axis].lower().replace("_", " ").replace("(", " ") for axis in among}
    return [axis for axis in among if names.intersection(words[axis].split()[:1])]
