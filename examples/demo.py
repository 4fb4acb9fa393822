"""Show a color micrograph with a result from each family of operators.

With a display this opens napari. Without one it writes the same results as one picture.
"""

import argparse
import os
import sys
from pathlib import Path

import napari
import numpy as np
from matplotlib.figure import Figure
from napari.components import ViewerModel
from napari.layers import Labels
from skimage.data import immunohistochemistry

import napari_edges as ne


def add_results(viewer):
    """Open the sample, and return it and its results by caption."""
    # Small enough for six to fit on a screen; zoomed out, thin lines would look broken.
    gland = immunohistochemistry()[255:495, 220:460]
    tissue = viewer.add_image(gland, name="tissue", axis_labels=("y", "x"))

    def add(operator, **parameters):
        return ne.apply(viewer, tissue, operator, **parameters)

    return {
        "Stained tissue": tissue,
        "Shock filter": add("shock", sigma=1.5, iterations=20),
        "Lagrange mask: gradient magnitude": add("gradient_magnitude", kernel=ne.Lagrange(2)),
        "Rotation-averaged: gradient direction": add(
            "gradient_direction", kernel=ne.RotationAveraged(diagonal_weight="isotropic")
        ),
        "Shen-Castan: second directional derivative": add(
            "second_directional_derivative", kernel=ne.ShenCastan(sigma=4)
        ),
        "Deriche: color edges": add("edges", kernel=ne.Deriche(sigma=3)),
    }


def open_viewer():
    viewer = napari.Viewer(title="napari-edges")
    viewer.window.add_plugin_dock_widget("napari-edges", "Deriche color edges")
    viewer.window.resize(1400, 850)
    for caption, layer in add_results(viewer).items():
        layer.name = caption
    viewer.canvas.grid.enabled = True
    viewer.canvas.grid.shape = (3, 2)
    viewer.reset_view()
    return viewer


def write_picture(path):
    layers = add_results(ViewerModel())
    tissue = layers["Stained tissue"]
    figure = Figure(figsize=(15, 10.5), layout="constrained")
    for panel, (caption, layer) in zip(figure.subplots(2, 3).flat, layers.items(), strict=True):
        panel.set_title(caption)
        panel.set_axis_off()
        if isinstance(layer, Labels):
            panel.imshow(tissue.data)
        panel.imshow(colors_of(layer), interpolation="nearest")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
    print(f"Wrote the results to {path.resolve()}")


def colors_of(layer):
    """A layer's pixels as napari would show them."""
    if isinstance(layer, Labels):
        return layer.colormap.map(layer.data)
    low, high = layer.contrast_limits
    values = np.clip((layer.data - low) / (high - low), 0, 1)
    return values if layer.rgb else layer.colormap.map(values)


def has_display():
    if sys.platform in ("darwin", "win32"):
        return True
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path, help="write the picture here, display or not")
    picture = parser.parse_args().picture
    print("The first run compiles the filters, which takes some seconds.", flush=True)
    if picture is None and has_display():
        viewer = open_viewer()
        napari.run()
    else:
        write_picture(picture or Path("build/demo.png"))
