"""Trace lines: the middle of each vessel, its width, and where vessels meet."""

import matplotlib.pyplot as plt
from skimage import data

import napari_edges as ne

retina = data.retina()[350:1050:2, 150:950:2, 1]
vessels = ne.lines(retina, width=(2, 10), polarity="dark", max_gap=6)

figure, panels = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
titles = "A retina", f"{len(vessels)} branches, {len(vessels.junctions)} junctions"
for panel, title in zip(panels, titles, strict=True):
    panel.imshow(retina, cmap="gray", vmin=40, vmax=150)
    panel.set(title=title, xticks=[], yticks=[])
for vessel in vessels:
    y, x = vessel.points.T
    dots = panels[1].scatter(x, y, s=1.5, c=vessel.widths, cmap="plasma", vmin=2, vmax=8)
y, x = vessels.junctions.T
panels[1].plot(x, y, "o", color="cyan", fillstyle="none", markersize=5)
figure.colorbar(dots, label="width (pixels)")
plt.show()
