"""The descriptions of a recipe's sources, where only the image's is known, or none."""

from collections.abc import Mapping, Sequence

from ..core.axes import Axis, ImageMeta, Overrides
from ..core.parameters import InputType
from .step import SOURCE, TAKES, Step


def source_types(steps: Sequence[Step]) -> dict[str, InputType]:
    """What the steps take each name for."""
    return dict(pair for step in reversed(steps) for pair in step.takes)


def placeless(unit: str | None) -> ImageMeta:
    """For a table or curves that come without the image that they were found in."""
    return ImageMeta.of_array((1, 1), Overrides((0, 1), 1), unit)


def metas_like(
    meta: ImageMeta, shapes: Mapping[str, tuple[int, ...] | None]
) -> dict[str, ImageMeta | None]:
    """For each shape: the image's, or that without channels, or with them at an end.

    What is no array has None for a shape, and lies on the image.
    """
    gray = meta.without_axis(meta.channel_axis)

    def like(shape: tuple[int, ...]) -> ImageMeta | None:
        ends = [_with_channels(gray, shape[end], last=end == -1) for end in (-1, 0) if shape]
        others = (meta, gray, *ends, gray.without_axis(gray.stacked_channels))
        return next((each for each in others if each.shape == shape), None)

    return {name: gray if shape is None else like(shape) for name, shape in shapes.items()}


def typical_meta(steps: Sequence[Step]) -> ImageMeta:
    """Of planes or volumes, as the steps say, with color last if they take channels."""
    ndim = max((TAKES.index(step.take or "planes") + 1 for step in steps), default=2)
    ndim = max([ndim, *(-min(step.axes) for step in steps if step.axes)])
    first = [step for step in steps if step.inputs == (SOURCE,)]
    color = any(step.channels or (step.model and step.needs_channels) for step in first)
    count = max((step.model.channels for step in first if step.model), default=1)
    shape = (64,) * ndim + (count if count > 1 else 3,) * color
    size = next((step.model.pixel_size for step in steps if step.model), None) or 1
    return ImageMeta.of_array(shape, Overrides(range(ndim), size, -1 if color else None))


def typical_inputs(
    meta: ImageMeta, steps: Sequence[Step], inputs: Sequence[str]
) -> dict[str, ImageMeta]:
    """Gray, unless a step takes the input's channels together, or as a second image."""
    gray = meta.without_axis(meta.channel_axis)
    colored = meta if meta.channel_axis is not None else _with_channels(gray, 3, last=True)
    together = {step.described for step in steps if step.channels == "together"}
    images = {n for step in steps for n, takes in step.takes if takes is InputType.IMAGE}
    images -= {name for step in steps for name in step.described}
    return {n: colored if (n,) in together else meta if n in images else gray for n in inputs}


def _with_channels(gray: ImageMeta, count: int, *, last: bool) -> ImageMeta:
    return gray.with_axis(Axis.of_channels(count), len(gray.axes) if last else 0)
