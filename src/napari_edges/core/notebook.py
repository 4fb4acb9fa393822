"""The pieces of what a result shows in a notebook. All that is passed as text stays text."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from pandas import DataFrame
    from PIL.Image import Image

Floats = NDArray[np.floating[Any]]

#: How many rows of a table are shown.
_HEAD = 5
#: A picture's longer side. It is shown at half of that, to be sharp on fine screens.
SIDE = 480
#: For a `drawing`'s values from 0 up: clear, and two colors that show on black and on white.
_PALETTE = bytes.fromhex("00000000 ff5a00ff 2a8fe0ff")
_LONGEST_CELL = 200


def card(subject: object, *parts: str) -> str:
    """What `subject` prints as, over pieces from this module."""
    heading = escape(str(subject).removeprefix("<").removesuffix(">"))
    # The classes keep Jupyter from taking a name with dollar signs for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{heading}</b>{"".join(parts)}</div>'


def note(text: str) -> str:
    return f'<div style="opacity:0.7">{escape(text)}</div>' * bool(text)


def table(rows: Iterable[Iterable[object]], header: Sequence[str] = ()) -> str:
    head = "".join(f"<th>{escape(str(name))}</th>" for name in header)
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def table_head(rows: "DataFrame") -> str:
    shown = rows.head(_HEAD).reset_index(drop=rows.index.name is None)
    more = f"The first {_HEAD} of {len(rows):,} rows of .table()" * (len(rows) > _HEAD)
    return (table(shown.itertuples(index=False), shown.columns) + note(more)) * bool(len(rows))


def picture(image: "Image") -> str:
    kind = "png" if image.mode == "P" else "jpeg"  # As a PNG, a photograph is ten times as large.
    image.save(file := io.BytesIO(), kind)
    source = f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"
    style = f"width:{max(image.width // 2, 1)}px;border:1px solid #8886;margin:4px 0"
    return f'<div><img alt="preview" style="{style}" src="{source}"></div>'


def drawing(
    shape: ArrayLike, starts: Floats, ends: Floats, colors: int | NDArray[np.intp] = 1
) -> str:
    """Segments, or dots where they have no length. Points are (y, x) from 0 to 1 over `shape`."""
    from PIL import Image

    sides = np.maximum(np.rint(SIDE * np.divide(shape, np.max(shape))), 8).astype(int)
    known = np.isfinite(starts + ends).all(axis=1)
    first, last = (each[known].clip(0, 1) * (sides - 2) for each in (starts, ends))
    counts = np.abs(last - first).max(axis=1, initial=0).astype(int) + 1
    owners = np.repeat(np.arange(len(counts)), counts)
    along = (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]) / counts[owners]
    rows, columns = np.rint(first[owners] + along[:, None] * (last - first)[owners]).astype(int).T
    canvas = np.zeros(sides, np.uint8)
    canvas[rows, columns] = np.broadcast_to(colors, len(starts))[known][owners]
    canvas[1:] = np.maximum(canvas[1:], canvas[:-1])
    canvas[:, 1:] = np.maximum(canvas[:, 1:], canvas[:, :-1])
    image = Image.fromarray(canvas)
    image.putpalette(_PALETTE, "RGBA")
    return picture(image)


def plot(x: Floats, y: Floats, marks: Iterable[float] = ()) -> str:
    """A curve that fills the picture, with an upright line at each of the `marks` along x."""
    if len(x) < 2 or not (known := y[np.isfinite(y)]).size:
        return ""
    heights = 0.95 - 0.9 * (y - known.min()) / (np.ptp(known) or 1)
    curve = np.stack([heights, (x - x[0]) / np.ptp(x)], axis=1)
    curve = curve[:: max(len(curve) // (8 * SIDE), 1)]
    across = (np.fromiter(marks, float) - x[0]) / np.ptp(x)
    tops = np.stack([np.zeros_like(across), across], axis=1)
    colors = np.repeat([2, 1], [len(curve) - 1, len(tops)])
    return drawing(
        (1, 2.5), np.r_[curve[:-1], tops], np.r_[curve[1:], tops + np.array([1, 0])], colors
    )


def _cell(value: object) -> str:
    text = f"{value + 0:.5g}" if isinstance(value, float | np.floating) else str(value)
    return f"<td>{escape(text[:_LONGEST_CELL])}{'…' * (len(text) > _LONGEST_CELL)}</td>"
