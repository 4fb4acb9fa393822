"""Cells or grains between walls: every pixel goes to one of them."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial import KDTree
from skimage import color

import napari_edges as ne

# A drawn tissue: walls lie where the two nearest centers are equally far.
random = np.random.default_rng(0)
centers = 36 * np.argwhere(np.ones((8, 8))) + random.uniform(-13, 13, (64, 2))
distances, _ = KDTree(centers).query(np.stack(np.mgrid[:240, :240], axis=-1), k=2)
tissue = random.poisson(10 + 25 * np.exp(-(np.ptp(distances, axis=-1) ** 2) / 12))

labels = ne.watershed(tissue, objects="cells")
whole = ne.measure(labels).query("not touches_border")

figure, panels = plt.subplots(1, 3, figsize=(8, 2.9), layout="constrained")
panels[0].imshow(tissue, cmap="gray")
panels[0].set(title="Stained walls", xticks=[], yticks=[])
panels[1].imshow(color.label2rgb(labels, tissue / tissue.max(), alpha=0.4))
panels[1].set(title=f"{labels.max()} cells", xticks=[], yticks=[])
panels[2].hist(whole["area"])
panels[2].set(title=f"The {len(whole)} whole ones", xlabel="area (pixels)", ylabel="cells")
plt.show()
