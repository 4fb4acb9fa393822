import re
from xml.etree import ElementTree

import dask.array as da
import numpy as np
import pytest
from napari.components import ViewerModel
from PIL import Image

from napari_edges.viewer.files import figure
from napari_edges.viewer.files.figure import view_picture

SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture
def viewer(monkeypatch):
    monkeypatch.setattr(figure, "SIDE", 800)
    return ViewerModel()


def drawing(viewer):
    """The bar's length and text, and each outline's points as (x, y) and color."""
    root = ElementTree.fromstring(view_picture(viewer).svg())
    bar = float(root.find(".//*[@id='scale-bar']").get("width"))
    paths = [
        (np.array(re.findall(r"[-\d.]+", p.get("d")), float).reshape(-1, 2), p.get("stroke"))
        for p in root.iter(f"{SVG}path")
    ]
    return bar, root.find(f".//{SVG}text").text, paths


def box():
    labels = np.zeros((40, 100), "u1")
    labels[10:20, 30:70] = 3
    return labels


@pytest.mark.parametrize(
    ("placed", "order", "text", "sides"),
    [
        ({"scale": (2, 0.5), "units": "um"}, (0, 1), "10 µm", (20, 20)),
        ({"scale": (2, 0.5), "units": "um"}, (1, 0), "20 µm", (20, 20)),
        ({"scale": (300, 0.1), "units": ("nm", "um")}, (0, 1), "2 µm", (4, 3)),
        ({"scale": (3, 1), "units": "mm", "rotate": 90}, (0, 1), "20 mm", (30, 40)),
        ({}, (0, 1), "20 px", (40, 10)),
        ({"scale": (0.3, 0.3)}, (0, 1), "20 px", (40, 10)),
    ],
)
def test_the_bar_measures_an_object_of_known_size(viewer, placed, order, text, sides):
    viewer.add_image(box(), **placed)
    viewer.add_labels(box(), **placed)
    viewer.dims.order = order
    viewer.fit_to_view()
    bar, label, ((points, _),) = drawing(viewer)
    assert label == text
    assert np.ptp(points, axis=0) / bar * float(text.split()[0]) == pytest.approx(sides, rel=1e-3)


def test_a_png_has_the_bar_and_the_outline_on_the_object(viewer, tmp_path):
    for add in (viewer.add_image, viewer.add_labels):
        add(box(), scale=(2, 0.5), units="um", translate=(7, -3))
    viewer.layers[0].colormap, viewer.layers[0].contrast_limits = "blue", (0, 3)
    viewer.layers[1].colormap = {3: "red", None: "transparent"}
    viewer.fit_to_view()
    view_picture(viewer).save(tmp_path / "a.png")
    pixels = np.asarray(Image.open(tmp_path / "a.png"))
    assert pixels.shape == (800, 500, 3)  # 10 pixels for each micrometer.
    assert (pixels == 255).all(axis=-1).sum(axis=1).max() == 100
    for color, inset in [((255, 0, 0), -2), ((0, 0, 255), 2)]:
        places = np.argwhere((pixels == color).all(axis=-1))
        assert places.min(axis=0) == pytest.approx(np.add((200, 150), inset), abs=1)
        assert places.max(axis=0) + 1 == pytest.approx(np.add((400, 350), -inset), abs=1)


def test_layers_keep_their_contrast_and_colors(viewer):
    ones = np.ones((8, 8))
    viewer.add_image(30 * ones, colormap="red", contrast_limits=(20, 60), gamma=0.5)
    viewer.add_image(
        ones, colormap="green", contrast_limits=(0, 1), blending="additive", opacity=0.2
    )
    viewer.add_image(ones, contrast_limits=(0, 1), visible=False)
    assert view_picture(viewer).pixels[300, 300] == pytest.approx([127.5, 51, 0], abs=1)
    viewer.add_image(np.full((8, 8, 3), (0, 0, 200), "u1"), rgb=True, opacity=0.5)
    assert view_picture(viewer).pixels[300, 300] == pytest.approx([64, 25.5, 100], abs=1)


def test_only_the_plane_and_the_region_in_view_are_shown(viewer):
    stack = np.zeros((3, 100, 100), "u1")
    stack[1, :, 50:] = 255
    viewer.add_image(stack, scale=(5, 1, 1))
    viewer.add_labels(stack, scale=(5, 1, 1))
    lines = [[(z, 45, 45), (z, 45, 47)] for z in (0, 1)]
    viewer.add_shapes(lines, shape_type="line", edge_color=["red", "blue"], scale=(5, 1, 1))
    viewer.dims.set_current_step(0, 1)
    viewer.scene.camera.center, viewer.scene.camera.zoom = (49.5, 49.5), 40
    picture = view_picture(viewer)
    assert picture.size == pytest.approx(np.divide(viewer.canvas.viewbox_size(viewer.layers), 40))
    left, right = np.array_split(picture.pixels, 2, axis=1)
    assert (left.max(), right.min()) == (0, 255)
    ((ring,), _), ((line,), color) = picture.strokes
    assert ring[(ring > 0) & (ring < 1)] == pytest.approx(0.5)  # The other sides are out of view.
    assert color == (0, 0, 255)
    assert (line - 0.5) * picture.size == pytest.approx(np.array([(-4.5, -4.5), (-4.5, -2.5)]))
    viewer.scene.camera.orientation2d = ("down", "left")
    assert view_picture(viewer).pixels[0, 0, 0] == 255


def test_an_ellipse_is_round(viewer):
    viewer.add_image(np.zeros((50, 50)))
    viewer.add_shapes([[(10, 10), (10, 30), (30, 30), (30, 10)]], shape_type="ellipse")
    viewer.fit_to_view()
    (((path,), _),) = view_picture(viewer).strokes
    assert np.hypot(*(50 * path - 20.5).T) == pytest.approx(10)


def test_a_pyramid_is_read_at_a_coarse_level(viewer):
    def unreadable(block):
        raise AssertionError("the full resolution was read")

    full = da.zeros((2**16, 2**16), dtype="u1", chunks=2**12).map_blocks(
        unreadable, meta=np.uint8([[]])
    )
    coarse = np.zeros((256, 256), "u1")
    coarse[:, 64:] = 255
    viewer.add_image([full, coarse], contrast_limits=(0, 255))
    viewer.fit_to_view()
    assert np.argmax(view_picture(viewer).pixels[0, :, 0]) == 200


def test_what_cannot_be_shown_is_refused(viewer):
    with pytest.raises(ValueError, match="no image in view"):
        view_picture(viewer)
    viewer.add_image(np.zeros((4, 8, 8)))
    viewer.dims.thickness = (2, 0, 0)
    with pytest.raises(ValueError, match="thickness"):
        view_picture(viewer)
    viewer.dims.ndisplay = 3
    with pytest.raises(ValueError, match="3-D"):
        view_picture(viewer)
