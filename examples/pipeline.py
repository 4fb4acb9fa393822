"""Chain layers, change a step, save the chain as a recipe, and replay it on another image."""

import tempfile
from pathlib import Path

import napari
from skimage.data import immunohistochemistry

import napari_edges as ne


def open_viewer(recipe):
    viewer = napari.Viewer(title="napari-edges")
    left, right = immunohistochemistry()[:, :250], immunohistochemistry()[:, 262:]

    sharp = ne.apply(viewer, viewer.add_image(left, name="left"), "shock", iterations=5)
    outline = ne.apply(viewer, sharp, "edges", kernel=ne.Deriche(sigma=3))
    ne.update(sharp, iterations=15)  # The outline follows.

    ne.Pipeline.from_layer(outline).save(recipe)
    ne.Pipeline.load(recipe).apply(viewer, viewer.add_image(right, translate=(0, 262)))

    viewer.window.add_plugin_dock_widget("napari-edges", "Pipeline")
    viewer.reset_view()
    return viewer


if __name__ == "__main__":
    path = Path(tempfile.mkdtemp()) / "tissue.edges.json"
    viewer = open_viewer(path)
    print(f"The recipe is {path}. Drop it on the viewer to replay it on the selected layer.")
    napari.run()
