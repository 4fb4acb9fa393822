"""Lagrange masks: wider ones measure the slopes of fine detail better."""

import matplotlib.pyplot as plt
import numpy as np

import napari_edges as ne

x = np.arange(240.0)
phase = x**2 / 230  # Waves that get finer, down to a period of 3 pixels.
waves = np.tile(np.sin(phase), (24, 1))
true_slope = np.cos(phase) * x / 115

figure, (top, bottom) = plt.subplots(
    2, figsize=(8, 3.6), height_ratios=(1, 3), sharex=True, layout="constrained"
)
top.imshow(waves, cmap="gray", aspect="auto")
top.set(title="Ever finer waves", yticks=[])
for radius in (1, 2, 4, 8):
    down, right = ne.gradient(waves, ne.Lagrange(radius))
    error = abs(right[12] - true_slope)[:-10].reshape(-1, 10).max(axis=1)
    bottom.plot(x[5:-10:10], error, label=f"radius {radius}")
bottom.set(xlabel="x (pixels)", ylabel="largest error of the slope")
bottom.legend()
plt.show()
