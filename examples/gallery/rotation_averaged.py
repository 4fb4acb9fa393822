"""Rotation-averaged filters: less bias toward the pixel grid."""

import matplotlib.pyplot as plt
import numpy as np

import napari_edges as ne

y, x = np.mgrid[-60:60, -60:60] + 0.5
rings = np.cos(np.hypot(y, x))
kernels = {
    "Along the axes": ne.Lagrange(1),
    "Rotation-averaged": ne.RotationAveraged(1),
    "Isotropic weight": ne.RotationAveraged(1, diagonal_weight="isotropic"),
}

figure, panels = plt.subplots(1, 4, figsize=(9, 2.4), layout="constrained")
panels[0].imshow(rings, cmap="gray")
panels[0].set(title="Rings", xticks=[], yticks=[])
for panel, (title, kernel) in zip(panels[1:], kernels.items(), strict=True):
    down, right = ne.gradient(rings, kernel)
    error = np.degrees(np.arctan((down * x - right * y) / (down * y + right * x)))
    shown = panel.imshow(error[1:-1, 1:-1], cmap="RdBu", vmin=-2.5, vmax=2.5)
    panel.set(title=title, xticks=[], yticks=[])
figure.colorbar(shown, label="error of the direction (°)")
plt.show()
