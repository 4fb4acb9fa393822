"""Linear operators, which filter each channel separately."""

import numpy as np

from ...kernels import KernelLike
from ..borders import Mode
from ..driver import Along, Plan, Slab
from ..source import Field, Source


def combine_derivatives(
    source: Source, kernel: KernelLike, mode: Mode, sums: list[dict[Along, float]]
) -> Field:
    """Stack weighted sums of derivatives of one order, in the layout of the image."""
    order = len(next(iter(sums[0])))
    plan = Plan(source, kernel, mode, order)
    result = np.empty((len(sums), *source.pixels.shape), source.dtype)

    def visit(slab: Slab) -> None:
        frames, rows = slab.cut
        channels = source.layout.channels
        buffer = slab.buffer(channels)
        values = slab.geometry.interior(buffer, channels)
        for component, weights in zip(result, sums, strict=True):
            for channel in range(channels):
                slab.derive(channel, weights, buffer[channel * slab.geometry.size :])
            if order == 0 and (plan.recursive or source.base):
                values += (plan.levels[frames] + source.base)[..., *[None] * source.ndim]
            slab.deliver(values, order, component[frames, :, rows])

    plan.run(visit)
    return source.layout.from_frames(result, leading=1)


def one_sum(source: Source, kernel: KernelLike, mode: Mode, weights: dict[Along, float]) -> Field:
    """A single weighted sum of derivatives, of the image's shape."""
    return combine_derivatives(source, kernel, mode, [weights]).reshape(source.layout.shape)
