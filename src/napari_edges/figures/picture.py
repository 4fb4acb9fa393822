"""An image with its outlines and a scale bar, as pixels or as an SVG drawing."""

import base64
import io
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from html import escape
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from ..core import files
from ..results.outlines import rings_by_label
from .formats import DOTS_PER_INCH, is_svg

Floats = NDArray[np.float64]

#: Pillow's lines are jagged, so they are drawn so many times larger, and reduced.
_OVERSAMPLING = 2
#: The most of a picture's width that its scale bar takes.
_BAR_SHARE = 0.25
_PLATE_OPACITY = 0.55
#: One of them is on nearly every computer. Pillow's own font has no µ.
_FONTS = ("arial.ttf", "Arial.ttf", "LiberationSans-Regular.ttf", "DejaVuSans.ttf")


class Strokes(NamedTuple):
    """Paths of one color. Points are (y, x) from 0 to 1 over the picture, and one is a dot."""

    paths: Sequence[Floats]
    #: Red, green and blue, up to 255.
    color: tuple[int, ...]


class _Bar(NamedTuple):
    """Boxes are (left, top, right, bottom) on the canvas."""

    text: str
    font_size: float
    box: tuple[float, float, float, float]
    plate: tuple[float, float, float, float]
    #: The middle of the text's baseline.
    anchor: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Picture:
    """What a figure shows.

    Attributes
    ----------
    pixels : ndarray
        8-bit RGB, which is stretched to `size`.
    size : (float, float)
        Its height and width in `unit`.
    side : int
        The longer side of the canvas that it is drawn on, in pixels.
    line_width, font_size : float
        In those pixels.
    """

    pixels: NDArray[np.uint8]
    size: tuple[float, float]
    unit: str
    strokes: Sequence[Strokes]
    side: int
    line_width: float
    font_size: float

    def save(self, path: files.FilePath) -> None:
        if is_svg(path):
            files.write_text(path, self.svg())
            return
        with files.replacing(path) as partial:
            self.image().save(partial, "PNG", dpi=(DOTS_PER_INCH, DOTS_PER_INCH))

    def image(self) -> Image.Image:
        canvas, image = self._canvas, Image.fromarray(self.pixels)
        is_reduced = image.width > canvas[0] or image.height > canvas[1]
        method = Image.Resampling.BOX if is_reduced else Image.Resampling.NEAREST
        image = image.resize(canvas, method)
        if self.strokes:
            lines = self._drawn_strokes()
            image.paste(lines, mask=lines)
        bar, pen = self._bar, ImageDraw.Draw(image, "RGBA")
        pen.rectangle(bar.plate, (0, 0, 0, round(255 * _PLATE_OPACITY)))
        left, top, right, bottom = map(round, bar.box)
        image.paste("white", (left, top, right, bottom))
        font, has_symbols = _font(bar.font_size)
        text = bar.text if has_symbols else bar.text.replace("µ", "u").replace("Å", "A")
        pen.text(bar.anchor, text, "white", font, anchor="ms")
        return image

    def svg(self) -> str:
        (width, height), bar, png = self._canvas, self._bar, io.BytesIO()
        Image.fromarray(self.pixels).save(png, "PNG")
        lines = [
            '<?xml version="1.0" encoding="UTF-8"?>',
            '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
            f'width="{width / DOTS_PER_INCH:.6g}in" height="{height / DOTS_PER_INCH:.6g}in" '
            f'viewBox="0 0 {width} {height}">',
            f'<image id="image" width="{width}" height="{height}" preserveAspectRatio="none" '
            'style="image-rendering:pixelated" '
            f'xlink:href="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"/>',
            f'<g id="outlines" fill="none" stroke-width="{self.line_width}" '
            'stroke-linejoin="round" stroke-linecap="round">',
            *(self._svg_path(path, color) for paths, color in self.strokes for path in paths),
            '</g>\n<g id="scale">',
            f'<rect {_svg_box(bar.plate)} opacity="{_PLATE_OPACITY}"/>',
            f'<rect id="scale-bar" {_svg_box(bar.box)} fill="#fff"/>',
            f'<text x="{bar.anchor[0]:.2f}" y="{bar.anchor[1]:.2f}" text-anchor="middle" '
            f'font-family="Arial, Helvetica, sans-serif" font-size="{bar.font_size:.4g}" '
            f'fill="#fff">{escape(bar.text)}</text>',
            "</g>\n</svg>\n",
        ]
        return "\n".join(lines)

    @property
    def _canvas(self) -> tuple[int, int]:
        height, width = canvas_shape(self.size, self.side)
        return width, height

    @property
    def _bar(self) -> _Bar:
        (width, height), length = self._canvas, round_length(_BAR_SHARE * self.size[1])
        text = f"{np.format_float_positional(length, trim='-')} {self.unit}"
        em = max(min(self.font_size, height / 4, width / len(text)), 1)
        span = length / self.size[1] * width
        room = max(span, 0.62 * em * len(text))
        middle, bottom = width - 0.9 * em - room / 2, height - 0.9 * em
        left, half = round(middle - span / 2), room / 2 + 0.4 * em
        box = left, bottom - 0.25 * em, left + span, bottom
        plate = middle - half, bottom - 1.7 * em, middle + half, bottom + 0.4 * em
        return _Bar(text, em, box, plate, (middle, bottom - 0.6 * em))

    def _drawn_strokes(self) -> Image.Image:
        width, height = (_OVERSAMPLING * n for n in self._canvas)
        lines, thickness = Image.new("RGBA", (width, height)), _OVERSAMPLING * self.line_width
        pen = ImageDraw.Draw(lines)
        for paths, color in self.strokes:
            for path in (part for whole in paths for part in _clipped(whole)):
                points = (path[:, ::-1] * (width, height)).ravel().tolist()
                if len(path) == 1:
                    pen.circle(points, thickness, color)
                else:  # Round joints are slow, and thin lines need none.
                    pen.line(points, color, round(thickness), "curve" if thickness > 4 else None)
        return lines.reduce(_OVERSAMPLING)

    def _svg_path(self, path: Floats, color: tuple[int, ...]) -> str:
        points, name = np.round(path[:, ::-1] * self._canvas, 2).tolist(), f"#{bytes(color).hex()}"
        if len(points) == 1:
            ((x, y),) = points
            return f'<circle cx="{x}" cy="{y}" r="{self.line_width}" fill="{name}"/>'
        steps = "L".join(f"{x},{y}" for x, y in points) + "Z" * (points[0] == points[-1])
        return f'<path stroke="{name}" d="M{steps}"/>'


def canvas_shape(size: Sequence[float], side: int) -> tuple[int, int]:
    height, width = (max(round(side * each / max(size)), 1) for each in size)
    return height, width


def round_length(most: float) -> float:
    """The greatest of 1, 2 or 5 times a power of ten that fits.

    >>> round_length(0.37), round_length(1000)
    (0.2, 1000.0)
    """
    power = math.floor(math.log10(most))
    lengths = (float(f"{digit}e{n}") for n in (power, power - 1) for digit in (5, 2, 1))
    return next(length for length in lengths if length <= most)


def label_paths(labels: NDArray[Any]) -> dict[int, list[Floats]]:
    """Each label's closed paths along its pixels' sides, as (y, x) from the plane's corner."""
    return {
        number: [ring[[*range(len(ring)), 0], ::-1].astype(float) for ring in rings]
        for number, rings in rings_by_label(labels).items()
    }


def _clipped(path: Floats) -> list[Floats]:
    """Its parts on and around the picture. Far from that, Pillow's integers overflow."""
    if np.abs(path).max() <= 2:
        return [path]
    if len(path) == 1:
        return []
    import shapely

    parts = shapely.get_parts(shapely.clip_by_rect(shapely.LineString(path), -1, -1, 2, 2))
    return [shapely.get_coordinates(part) for part in parts]


def _svg_box(box: tuple[float, float, float, float]) -> str:
    left, top, right, bottom = box
    return f'x="{left:.2f}" y="{top:.2f}" width="{right - left:.4f}" height="{bottom - top:.2f}"'


@cache
def _font(size: float) -> tuple[Any, bool]:
    """And whether it has the units' symbols."""
    for name in _FONTS:
        with suppress(OSError):
            return ImageFont.truetype(name, size), True
    return ImageFont.load_default(size), False
