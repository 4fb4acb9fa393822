"""Sub-pixel contours: an outline that is finer than the pixels."""

import matplotlib.pyplot as plt
from skimage import data, transform

import napari_edges as ne

cell = transform.downscale_local_mean(data.cell()[260:490, 320:550], 5)  # Coarse on purpose.
contours = ne.contours(cell, sigma=1, spacing=0.535)  # In µm.
table = contours.table()
largest = table["area"].idxmax()
y, x = contours[largest].points.T

figure, panels = plt.subplots(1, 2, figsize=(7, 3.7), layout="constrained")
for panel in panels:
    panel.imshow(cell, cmap="gray")
    panel.fill(x, y, fill=False, color="tab:orange", linewidth=1.5)
    panel.set(xticks=[], yticks=[])
panels[0].set_title(f"A cell of {table['area'][largest]:.1f} µm²")
panels[1].plot(x, y, "o", color="tab:orange")
panels[1].set(title="Its points, close up", xlim=(7.5, 21.5), ylim=(21.5, 7.5))
plt.show()
