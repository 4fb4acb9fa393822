"""Edge points."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

from ..core import notebook
from ..core.layout import Layout
from ..core.value import Frames

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class EdgePoints:
    """Points on edges, to a small fraction of a pixel, as `edge_points` returns them.

    Attributes
    ----------
    positions : ndarray
        One row for each point: its pixel coordinates in array order, stack axes included and the
        channel axis left out. A pixel's center is at whole numbers.
    normals : ndarray
        Of the same shape: unit vectors in physical space, toward the brighter side.
    strengths : ndarray
        The gradient magnitude at each point.
    """

    positions: NDArray[np.float64]
    normals: NDArray[np.float64]
    strengths: NDArray[np.float64]
    #: That of the image that they were found in.
    _layout: Layout | None = None

    @classmethod
    def _joined(cls, frames: Frames, layout: Layout) -> Self:
        parts = [(each.positions + corner, each.normals, each.strengths) for corner, each in frames]
        positions, normals, strengths = map(np.concatenate, zip(*parts, strict=True))
        return cls(positions, normals, strengths, layout)

    def __len__(self) -> int:
        return len(self.strengths)

    def __repr__(self) -> str:
        return f"<EdgePoints: {len(self)} points>"

    def _repr_html_(self) -> str:
        return notebook.card(self, self._drawing(), notebook.table_head(self.table()))

    def _drawing(self) -> str:
        """The first frame that has any. A volume is seen along its first axis."""
        if not len(self) or (layout := self._layout) is None or len(layout.axes) < 2:
            return ""
        frames = self.positions[:, layout.stack_axes]
        own = self.positions[(frames == frames[0]).all(axis=1)]
        shape = layout.frame_shape[-2:]
        dots = (own[:, layout.axes[-2:]] + 0.5) / shape
        notes = [f"One frame of {layout.frames:,}."] * (layout.frames > 1)
        notes += [f"Seen along axis {layout.axes[0]}."] * (len(layout.axes) > 2)
        size = np.multiply(shape, layout.spacing[-2:])
        return notebook.drawing(size, dots, dots) + notebook.note(" ".join(notes))

    def table(self) -> "DataFrame":
        """One row for each point: ``position_0`` …, ``normal_0`` … and ``strength``."""
        import pandas

        columns = {f"position_{axis}": each for axis, each in enumerate(self.positions.T)}
        columns |= {f"normal_{axis}": each for axis, each in enumerate(self.normals.T)}
        return pandas.DataFrame(columns | {"strength": self.strengths}).rename_axis("point")
