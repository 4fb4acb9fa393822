"""Measure a part: a fitted hole and a width, each with its uncertainty."""

import matplotlib.pyplot as plt
import numpy as np

import napari_edges as ne

# A drawn plate at 0.1 mm a pixel: 8 mm high, with a hole of 3 mm.
y, x = np.mgrid[:120, :200]
depth = np.min([40 - abs(y - 60), 80 - abs(x - 100), np.hypot(y - 55, x - 60) - 15], axis=0)
image = ne.smooth(np.clip(depth + 0.5, 0, 1), "gaussian", sigma=0.8)
image += np.random.default_rng(0).normal(0, 0.03, image.shape)

hole = ne.gauge(image, "circle", (53, 62, 17), spacing=0.1).iloc[0]  # From a rough guess.
height = ne.caliper(image, (5, 125), (115, 125), width=9, spacing=0.1)

figure, panel = plt.subplots(figsize=(6, 3.6), layout="constrained")
panel.imshow(image, cmap="gray", extent=(-0.05, 19.95, 11.95, -0.05))
center = hole["center_x"], hole["center_y"]
panel.add_patch(plt.Circle(center, hole["diameter"] / 2, fill=False, color="tab:orange", lw=2))
panel.text(6, 8, f"⌀ {hole['diameter']:.3f} ± {hole['diameter_sd']:.3f}", ha="center")
panel.plot(*(0.1 * height.positions.T[::-1]), "_-", color="tab:orange", markersize=20)
panel.text(12.8, 6, f"{height.widths[0]:.3f} ± {height.widths_sd[0]:.3f}")
panel.set(xlabel="mm", ylabel="mm")
plt.show()
