"""Shock filters: blurred edges become steps, with no overshoot."""

import matplotlib.pyplot as plt
from skimage import data

import napari_edges as ne

blurred = ne.smooth(data.coins()[165:295, 76:243], sigma=2)
images = {
    "Blurred": blurred,
    "Rudin": ne.shock(blurred, method="rudin", iterations=15),
    "Morphological": ne.shock(blurred, method="morphological", iterations=40),
}

figure, panels = plt.subplot_mosaic(
    [[*images], ["row"] * 3], figsize=(8, 4.4), layout="constrained"
)
for title, image in images.items():
    panels[title].imshow(image, cmap="gray", vmin=30, vmax=210)
    panels[title].axhline(32, color="tab:orange", linewidth=0.8)
    panels[title].set(title=title, xticks=[], yticks=[])
    panels["row"].plot(image[32], label=title)
panels["row"].set(xlabel="pixels along the orange line", ylabel="intensity")
panels["row"].legend(loc="center left", bbox_to_anchor=(1, 0.5))
plt.show()
