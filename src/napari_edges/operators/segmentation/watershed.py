"""Labeled objects from an image."""

from typing import TYPE_CHECKING, Annotated, Any, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks
from ...core.errors import InputError
from ...core.layout import Axes, Layout, Spacing, warn_if_color
from ...core.operator import Arguments, no_halo, report_chosen
from ...core.parameters import MAIN, InputType, Option
from ...engine.regions import Border, Labels, Objects
from ...kernels import KernelLike, as_kernel
from ...results import types
from ..declaration import operator
from .frames import MaxSize, Selection, each_frame, whole_for_objects, without_single_axes
from .regions import regions
from .seeds import seed_labels, with_lazy_seeds

if TYPE_CHECKING:
    from ...engine.objects.settings import Request
    from ...lazy.graph import Job
    from ...lazy.tiles import ViewedJob

MAX_DIAMETER, MAX_SENSITIVITY = 10_000.0, 100.0


def _on_a_background(given: Arguments) -> bool:
    return given["objects"] not in ("cells", "basins")


_SEEDS = Option(
    takes=InputType.SEEDS,
    empty="automatic",
    tooltip="An object grows from each point or painted label.",
)
_DIAMETER = Option(
    min=1,
    max=MAX_DIAMETER,
    step=1,
    label="diameter (px)",
    empty="automatic",
    in_pixels=True,
    is_drawn=True,
    is_main=True,
)
_SPLIT = Option(min=0, max=1, step=0.05, empty="automatic", only_if=_on_a_background)
_MIN_SIZE = Option(min=0, step=10, label="min size (px)", empty="automatic")


def _can_be_cut(job: "Job") -> bool:
    job.dry_run()
    return job.arguments["seeds"] is None and not job.parameters["join_planes"]


def _lazily(job: "Job") -> Any:
    from .lazy_objects import Method, in_blocks

    job = with_lazy_seeds(job)
    if not _can_be_cut(job):
        return job.run()
    return in_blocks(job, Method.watershed(job.layout, *checked(job.arguments)))


def _in_tiles(job: "ViewedJob") -> tuple[Any, str]:
    from .lazy_objects import Method, in_tiles

    seeded = with_lazy_seeds(job)
    if not _can_be_cut(seeded):
        return seeded.run(), ""
    return in_tiles(job, Method.watershed(job.layout, *checked(job.arguments)))


@operator(
    "objects",
    types.LABELS,
    like=regions,
    label="objects in an image",
    combines_channels=True,
    order=1,
    frame_bytes=36,
    halo=no_halo,
    whole=whole_for_objects,
    lazily=_lazily,
    tiles=_in_tiles,
)
def watershed(
    image: ArrayLike,
    kernel: KernelLike | None = None,
    *,
    objects: Annotated[Objects, MAIN] = "auto",
    diameter: Annotated[float | None, _DIAMETER] = None,
    sensitivity: Annotated[
        float, Option(min=0, max=MAX_SENSITIVITY, step=0.1, slider=4, is_main=True)
    ] = 1.0,
    split: Annotated[float | None, _SPLIT] = None,
    fill_holes: Annotated[bool, Option(only_if=_on_a_background)] = True,
    seeds: Annotated[ArrayLike | None, _SEEDS] = None,
    add_automatic: Annotated[
        bool, Option(only_if=lambda given: given["seeds"] is not None)
    ] = False,
    min_size: Annotated[float | None, _MIN_SIZE] = None,
    max_size: MaxSize = None,
    border: Border = "keep",
    join_planes: Annotated[bool, Option(needs_stack=True)] = False,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> Labels:
    """Outline objects along their steepest edges, and split those that touch.

    Parameters
    ----------
    kernel : Kernel or str, optional
        How the image is smoothed and its slopes are estimated. By default, the smoothing follows
        from the diameter and the noise.
    objects : {"auto", "bright", "dark", "cells", "basins"}
        Objects are brighter or darker than a background. "cells" is a tiling of cells or grains
        between thin walls, bright or dark, and "auto" chooses among these three. With "basins"
        the image is itself a relief, such as `boundaries`, that is shared out between its crests.
    diameter : float, optional
        The typical object's width, in pixels of the finest axis. The smoothing, the splitting and
        the least size follow from it. By default it is estimated for each frame.
    sensitivity : float
        At 2, objects and walls that stand out half as much are found too; at 0.5, only those that
        stand out twice as much.
    split : float, optional
        Touching objects are split where their neck is narrower than this share of the smaller
        one, or a dark valley parts them. 0 splits none. By default, their sizes count too.
    fill_holes : bool
        Whether an object includes what it encloses, such as a nucleus its nucleoli.
    seeds : array_like, optional
        Labels of the result's shape, or one row of pixel coordinates for each seed. Objects keep
        their seeds' numbers. Without `add_automatic`, a seed on the background makes that an
        object too, so that all pixels are shared out.
    add_automatic : bool
        Also find objects where there is no seed. One seed then joins an object that was split,
        two split one that was not, and one adds a faint one.
    min_size : float, optional
        Objects of fewer pixels are dropped, and such cells join a neighbor. By default it follows
        from the diameter.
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
    request, selection = checked(locals())
    from ...engine.objects import estimate, finding
    from ...engine.regions import labels

    add_automatic = checks.flag("add_automatic", add_automatic)
    values, masked = checks.real_array(image)
    full = Layout.of(values.shape, axes, spacing, channel_axis)
    warn_if_color(values.shape, axes, channel_axis)
    layout = full.combined()
    if (joined := checks.flag("join_planes", join_planes)) and not layout.stack_axes:
        raise InputError(
            "join_planes needs a stack",
            "filter only its planes, with axes=(-2, -1)",
            parameter="axes",
        )
    shape, sides = without_single_axes(layout)
    frames = full.to_frames(values if masked is None else np.ma.masked_array(values, masked))
    markers = None if seeds is None else seed_labels(seeds, layout)
    diameters = np.empty(layout.frames)

    def find(index: int) -> Labels:
        frame, own, numbers = frames[index].reshape(-1, *shape), None, None
        if markers is not None:  # Counted from 1, since tables by label are as long as the largest.
            numbers = labels.numbers_in(markers[index])
            own = np.searchsorted(numbers, markers[index]).astype(np.int32).reshape(shape)
        settings = estimate.settle(lambda box: frame[:, *box], shape, sides, request)
        diameters[index] = settings.diameter
        found, merits = finding.candidates(frame, settings, own, add_automatic)
        facts = labels.facts_of(found)
        kept = np.ones(facts[0].size, bool) if joined else selection.admits(*facts)
        if merits:
            kept &= merits.stand_out(*facts, settings)
        return labels.renumber(found, kept, None if joined else numbers)

    found = each_frame(find, layout)
    report_chosen(diameter=diameters if layout.stack_axes else float(diameters[0]))
    if joined:
        for group in found.reshape(-1, layout.shape[layout.stack_axes[-1]], *layout.frame_shape):
            whole = labels.join_planes(group)
            group[...] = labels.renumber(whole, selection.admits(*labels.facts_of(whole)))
    return layout.from_frames(found)


def checked(given: Arguments) -> tuple["Request", Selection]:
    from ...engine.objects.settings import Request

    def optional(name: str, *limits: float) -> float | None:
        return None if given[name] is None else checks.number(name, given[name], *limits)

    least = optional("min_size", 0)
    request = Request(
        cast(Objects, checks.choice("objects", given["objects"], get_args(Objects))),
        optional("diameter", 1, MAX_DIAMETER),
        None if given["kernel"] is None else as_kernel(given["kernel"], 1),
        optional("split", 0, 1),
        0 if least and given["join_planes"] else least,  # It is then about the joined objects.
        checks.number("sensitivity", given["sensitivity"], 0, MAX_SENSITIVITY),
        checks.flag("fill_holes", given["fill_holes"]),
    )
    return request, Selection.of(least or 0, given["max_size"], given["border"])
