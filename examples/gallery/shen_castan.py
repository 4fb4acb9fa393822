"""Shen and Castan's gradient: a smaller alpha ignores more noise."""

import matplotlib.pyplot as plt
import numpy as np
from skimage import data

import napari_edges as ne

noisy = data.coins()[160:300, :200] + np.random.default_rng(0).normal(0, 30, (140, 200))

figure, panels = plt.subplots(2, 3, figsize=(8, 4.2), layout="constrained")
panels[0, 0].imshow(noisy, cmap="gray")
panels[0, 0].set_title("Noisy coins")
panels[1, 0].imshow(ne.smooth(noisy, ne.ShenCastan(alpha=0.4)), cmap="gray")
panels[1, 0].set_title("Smoothed, α = 0.4")
for (top, bottom), alpha in zip(panels.T[1:], (1.5, 0.4), strict=True):
    kernel = ne.ShenCastan(alpha=alpha)
    top.imshow(ne.gradient_magnitude(noisy, kernel), cmap="gray_r")
    top.set_title(f"Gradient, α = {alpha}")
    bottom.imshow(ne.edges(noisy, kernel), cmap="gray_r")
    bottom.set_title(f"Edges, α = {alpha}")
plt.setp(panels, xticks=[], yticks=[])
plt.show()
