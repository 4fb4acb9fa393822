"""Deriche's color edges: also where the colors differ and the brightness does not."""

import matplotlib.pyplot as plt
import numpy as np
from skimage import color, data

import napari_edges as ne

orange, blue = np.array([0.8, 0.45, 0.1]), np.array([0.3, 0.6, 1.0])
blue *= color.rgb2gray(orange) / color.rgb2gray(blue)  # As bright as the orange.
image = np.where(data.horse()[::2, ::2, None], blue, orange)
image = np.clip(image + np.random.default_rng(0).normal(0, 0.06, image.shape), 0, 1)

outline = ne.edges(image, ne.Deriche(alpha=1), method="zero-crossings", channel_axis=-1)

figure, panels = plt.subplots(1, 3, figsize=(8, 2.5), layout="constrained")
shown = {"Two colors": image, "The same in gray": color.rgb2gray(image), "Color edges": ~outline}
for panel, (title, each) in zip(panels, shown.items(), strict=True):
    panel.imshow(each, cmap="gray", vmin=0, vmax=1)
    panel.set(title=title, xticks=[], yticks=[])
plt.show()
