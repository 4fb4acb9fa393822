"""Count and measure objects: labels, and a table with a row for each."""

import matplotlib.pyplot as plt
from skimage import data, segmentation

import napari_edges as ne

coins = data.coins()
labels = ne.watershed(coins, objects="bright", diameter=45)
table = ne.measure(labels, coins)

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
left.imshow(segmentation.mark_boundaries(coins, labels, color=(1, 0.4, 0), mode="thick"))
for row in table.itertuples():
    left.text(row.centroid_x, row.centroid_y, row.label, ha="center", va="center", weight="bold")
left.set(title=f"{len(table)} coins", xticks=[], yticks=[])
right.scatter(table["area"], table["mean"])
right.set(xlabel="area (pixels)", ylabel="mean intensity")
plt.show()
