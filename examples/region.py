"""Find edges inside a painted region. Paint more of it, and the edges follow."""

import napari
import numpy as np
from skimage.data import coins

import napari_edges as ne


def open_viewer():
    viewer = napari.Viewer(title="napari-edges")
    image = viewer.add_image(coins(), name="coins")
    region = viewer.add_labels(np.zeros(image.data.shape, np.uint8), name="region", opacity=0.3)
    region.brush_size = 90
    region.paint((125, 155), 1)

    ne.apply(viewer, image, "edges", kernel=ne.Deriche(sigma=2), high=8, mask=region)

    viewer.layers.selection.active = region
    region.mode = "paint"
    return viewer


if __name__ == "__main__":
    viewer = open_viewer()
    napari.run()
