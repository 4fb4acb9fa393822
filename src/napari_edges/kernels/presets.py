"""The named masks of Humbert's course, for `correlate`."""

from typing import NamedTuple

Grid = tuple[tuple[int, ...], ...]


class Preset(NamedTuple):
    weights: Grid
    divisor: float = 1.0
    offset: float = 0.0


def _both_ways(name: str, along_x: Grid, divisor: float = 1.0) -> dict[str, Preset]:
    along_y = tuple(zip(*along_x, strict=True))
    return {f"{name}-x": Preset(along_x, divisor), f"{name}-y": Preset(along_y, divisor)}


PRESETS: dict[str, Preset] = {
    "box": Preset(((1, 1, 1),) * 3, divisor=9),
    "binomial": Preset(((1, 2, 1), (2, 4, 2), (1, 2, 1)), divisor=16),
    "laplacian-4": Preset(((0, 1, 0), (1, -4, 1), (0, 1, 0))),
    # As printed in the course: −3 times a Laplacian, and ∂⁴/∂x²∂y², which is not a Laplacian.
    "laplacian-8": Preset(((-1, -1, -1), (-1, 8, -1), (-1, -1, -1))),
    "laplacian-product": Preset(((1, -2, 1), (-2, 4, -2), (1, -2, 1))),
    **_both_ways("sharpen", ((0, 0, 0), (-1, 2, 0), (0, 0, 0))),
    "emboss": Preset(((-2, -1, 0), (-1, 0, 1), (0, 1, 2)), offset=128),
    "paint": Preset(((-2, -1, 0), (-1, 1, 1), (0, 1, 2))),
    **_both_ways("forward", ((0, -1, 1),)),
    **_both_ways("central", ((-1, 0, 1),), divisor=2),
    **_both_ways("sobel", ((-1, 0, 1), (-2, 0, 2), (-1, 0, 1))),
    **_both_ways("prewitt", ((-1, 0, 1),) * 3),
    # The course prints the opposite sign, unlike that of its other masks.
    **_both_ways(
        "mdif",
        (
            (0, -1, 0, 1, 0),
            (-1, -2, 0, 2, 1),
            (-1, -3, 0, 3, 1),
            (-1, -2, 0, 2, 1),
            (0, -1, 0, 1, 0),
        ),
    ),
}
