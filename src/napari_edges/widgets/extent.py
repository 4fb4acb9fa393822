"""How much a preview takes in, for operators that look further than any margin."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from ..catalog import OPERATORS
from ..declare import Kind, Operator, Outcome
from ..layers.arguments import PaintedSeeds
from ..layers.preview import Request

#: Up to so many pixels are previewed whole, whatever part of them is in view.
SMALL = 1536**2

_OBJECTS = "Objects are found in the view alone, and may change on Apply, most of all at its rim."
_JOINED = "Planes are joined on Apply, which changes the labels, and which objects are dropped."
_LEVEL = "Automatic values come from the view, and may change on Apply."


def widened(request: Request) -> Request:
    """The request for whole frames where they matter and are small, and for all that it needs."""
    if request.operator.channels_of is not None:
        request = _on_the_image(request)
    layout, given = request.layout, request.parameters
    if _frame_caveat(request):
        whole = _whole_along(request, layout.axes)
        size = math.prod(part.stop - part.start for part in whole.window)
        return whole if size <= SMALL else request
    if _is_projection(given):
        return _whole_along(request, layout.stack_axes[:1])
    return request


def caveats(request: Request) -> list[str]:
    """In sentences, how the preview of a widened request can still differ from the result."""
    is_part = request.window != _whole_along(request, request.layout.axes).window
    said = [is_part and _frame_caveat(request), request.parameters.get("join_planes") and _JOINED]
    return [each for each in said if each]


@dataclass(frozen=True)
class _Map(PaintedSeeds):
    """Equal for one snapshot, so that equal requests stay equal."""


def _on_the_image(request: Request) -> Request:
    """A map's image becomes the source, since only that may have channels."""
    found, layout, given = request.source, request.layout, request.parameters
    if given["image"] is None:
        return replace(request, operator=_without_margins(request.operator.name, False))
    image, ndim = given["image"].pixels, len(found.shape)
    more = len(image.shape) - ndim
    if more not in ((0,) if image.rgb else (0, 1)) or image.shape[more:] != found.shape:
        raise ValueError(f"{image.name!r} {image.shape} differs in shape from {found.name!r}")
    axes = [axis + more for axis in layout.axes]
    return replace(
        request,
        source=image,
        operator=_without_margins(request.operator.name, True),
        parameters={**given, "image": _Map(found.name, found)},
        layout=image.choose_layout(axes, layout.spacing, 0 if more else layout.channel_axis)[0],
        window=(*[slice(0, image.shape[0])] * more, *request.window),
    )


@cache
def _without_margins(name: str, image_first: bool) -> Operator:
    """No margin is enough for an enclosed area, so the preview reads none."""
    operator = OPERATORS[name]

    def swapped(**arguments: Any) -> Outcome:
        image = arguments.pop(next(iter(arguments)))
        return Outcome(operator.function(arguments.pop("image"), image, **arguments), {})

    return replace(
        operator,
        own_reach=lambda _, layout: (0,) * len(layout.axes),
        outcome=swapped if image_first else None,
    )


def _frame_caveat(request: Request) -> str:
    if request.operator.kind is Kind.LABELS:
        return _OBJECTS
    is_automatic = any(request.parameters.get(name, 0) is None for name in ("level", "white"))
    return _LEVEL if is_automatic else ""


def _is_projection(given: Mapping[str, Any]) -> bool:
    return given.get("background", 0) is None and given["method"] != "blur"


def _whole_along(request: Request, axes: tuple[int, ...]) -> Request:
    window = [
        slice(0, request.source.shape[axis]) if axis in axes else part
        for axis, part in enumerate(request.window)
    ]
    return replace(request, window=tuple(window))
