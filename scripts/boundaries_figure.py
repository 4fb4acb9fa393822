"""Redraw the picture of boundaries in docs/edges.md. Run it in the clone's root."""

from matplotlib.figure import Figure
from skimage import data

import napari_edges as ne

figure = Figure((9, 5.4), layout="constrained")
rows = figure.subplots(2, 3, height_ratios=(512, 400 * 512 / 600))
for row, photo in zip(rows, [data.immunohistochemistry(), data.coffee()], strict=True):
    strength = ne.boundaries(photo, rgb=True, channel_axis=-1)
    row[0].imshow(photo)
    row[1].imshow(ne.edges(photo, channel_axis=-1), cmap="gray_r", vmax=0.6)
    row[2].imshow(ne.hysteresis(strength, 0.25, 0.6), cmap="gray_r", vmax=0.6)
    for axes in row:
        axes.set(xticks=[], yticks=[])
for axes, title in zip(rows[0], ["image", "edges", "boundaries, after hysteresis"], strict=True):
    axes.set_title(title)
figure.savefig("docs/images/boundaries.jpg", dpi=120, pil_kwargs={"quality": 85})
