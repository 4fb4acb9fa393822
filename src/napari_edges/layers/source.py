"""What an operator needs to know of a layer."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import psutil
from napari.layers import Image, Labels
from numpy.typing import NDArray

from ..layout import Axes, Layout, Spacing
from ..roles import choose_layout
from .geometry import Geometry

_LOOK = ("colormap", "contrast_limits", "gamma", "blending")


@dataclass(frozen=True, eq=False)
class LayerSource:
    """A snapshot of a layer, which another thread can read while the layer changes.

    Its axes are those that napari counts: the color axis of an RGB layer is not among them.

    Attributes
    ----------
    data : array_like
        The layer's own array, at full resolution and perhaps lazy.
    look : dict
        The arguments that show other data in the same way.
    """

    name: str
    data: Any
    rgb: bool
    geometry: Geometry
    look: dict[str, Any]

    @classmethod
    def of(cls, layer: object) -> Self:
        if not isinstance(layer, Image | Labels):
            raise TypeError(f"the layer must be an Image or Labels layer, got {layer!r}")
        data = layer.data[0] if layer.multiscale else layer.data
        if isinstance(layer, Labels):
            return cls(layer.name, data, False, Geometry.of(layer), {})
        look = {name: getattr(layer, name) for name in _LOOK}
        return cls(layer.name, data, layer.rgb, Geometry.of(layer), look)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.data.shape[: len(self.geometry.scale)])

    @property
    def labels(self) -> list[str]:
        """The axis labels, but "time" for any axis that is measured in a unit of time."""
        return [
            "time" if unit.is_compatible_with("second") else label
            for label, unit in zip(self.geometry.axis_labels, self.geometry.units, strict=True)
        ]

    @property
    def units(self) -> list[Any]:
        """The unit of each of `sizes`: all lengths are in that of the last one."""
        own = self.geometry.units
        lengths = [unit for unit in own if unit.is_compatible_with("meter")]
        return [lengths[-1] if unit in lengths else unit for unit in own]

    @property
    def sizes(self) -> list[float]:
        """The pixel size along each axis."""
        own = zip(self.geometry.scale, self.geometry.units, self.units, strict=True)
        return [float((abs(scale) * unit).m_as(common)) for scale, unit, common in own]

    def choose_layout(
        self, axes: Axes = None, spacing: Spacing = None, channel_axis: int | None = None
    ) -> tuple[Layout, str]:
        """The layout of `pixels`, and a notice for the user. The arguments override the layer."""
        if self.rgb and channel_axis not in (None, -1, len(self.shape)):
            raise ValueError(
                f"the colors of the RGB layer {self.name!r} are its channels; "
                f"axis {channel_axis} cannot be channels too"
            )
        layout, notice = choose_layout(
            self.shape,
            self.labels,
            self.sizes,
            axes=axes,
            spacing=spacing,
            channel_axis=None if self.rgb else channel_axis,
        )
        if self.rgb:
            layout = Layout.of((*self.shape, 3), layout.axes, layout.spacing, -1)
        return layout, notice

    def pixels(self) -> tuple[NDArray[Any], NDArray[Any] | None]:
        """Read the whole image, and apart from it the alpha channel, if there is one."""
        # The image, a float32 working copy and a float32 result.
        needed = math.prod(self.data.shape) * (np.dtype(self.data.dtype).itemsize + 8)
        memory = psutil.virtual_memory().total
        if needed > memory:
            raise MemoryError(
                f"{self.name!r} would need at least {needed / 2**30:,.0f} GiB of memory, and this "
                f"computer has {memory / 2**30:,.0f}; crop it, or use a coarser level"
            )
        array = np.asanyarray(self.data)
        if self.rgb and array.shape[-1] == 4:
            return array[..., :3], array[..., 3:]
        return array, None
