"""Curves and labels as an SVG drawing that lies on its image. It holds nothing but numbers."""

import colorsys
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core import files
from .outlines import Outline, Trace

_DECIMALS = 4
#: It shows on black, on white and on gray.
_STROKE = 'fill="none" stroke="#ff5a00" stroke-linejoin="round" stroke-linecap="round"'
#: Steps of the golden ratio keep the hues of successive labels far apart.
_HUE_STEP = (math.sqrt(5) - 1) / 2


def curve_path(curve: Trace) -> tuple[int, str]:
    steps = _steps(np.round(curve.points[:, ::-1] + 0.5, _DECIMALS), curve.closed)
    return curve.plane, f'<path id="curve-{curve.number}" {_STROKE} d="{steps}"/>'


def label_path(label: Outline) -> tuple[int, str]:
    rgb = colorsys.hsv_to_rgb(label.number * _HUE_STEP % 1, 0.7, 0.9)
    color = bytes(round(255 * each) for each in rgb).hex()
    steps = "".join(_steps(ring, closed=True) for ring in label.rings)
    name = f"label-{label.number}" + (f"-plane-{label.plane}" if label.plane else "")
    return label.plane, f'<path id="{name}" fill="#{color}" fill-rule="evenodd" d="{steps}"/>'


def write_svg(
    path: files.FilePath,
    elements: Iterable[tuple[int, str]],
    stack: Sequence[int],
    shape: Sequence[int],
    spacing: Sequence[float],
) -> None:
    """Each element comes with the number of its plane. Pixels that are not square are stretched."""
    planes: list[list[str]] = [[] for _ in range(math.prod(stack))]
    for plane, element in elements:
        planes[plane].append(element)
    height, width = (n * size / min(spacing) for n, size in zip(shape, spacing, strict=True))
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.10g}" height="{height:.10g}" '
        f'viewBox="0 0 {shape[1]} {shape[0]}" preserveAspectRatio="none">',
    ]
    for plane, own in enumerate(planes):
        lines += [f'<g id="plane-{plane}">', *own, "</g>"] if stack else own
    files.write_text(path, "\n".join([*lines, "</svg>", ""]))


def _steps(points: NDArray[Any], closed: bool) -> str:
    return "M" + "L".join(f"{x},{y}" for x, y in points.tolist()) + "Z" * closed
