"""A length has the unit that it claims."""

import numpy as np
import pytest

import napari_edges as ne

#: 20 × 10 pixels.
LABELS = np.pad(np.ones((20, 10), np.uint8), 5)
TURN = np.array([[0.6, -0.8, 3], [0.8, 0.6, 4], [0, 0, 1]])


def measured(viewer, labels=LABELS, axes=None, **placement):
    layer = ne.apply(viewer, viewer.add_labels(labels, **placement), "measure", axes=axes)
    table, record = ne.exact(layer), layer.metadata["napari_edges"]
    return table.filter(regex="area|volume").iloc[0, 0], record["unit"]


@pytest.mark.parametrize(
    "placement",
    [
        {"affine": np.diag([0.5, 0.5, 1])},
        {"affine": np.diag([-1, 0.5, 1]), "scale": (0.25, 2)},
        {"affine": TURN @ np.diag([0.25, 1, 1])},
        {"affine": np.diag([2, 0.125, 1]), "rotate": 90},
        {"affine": np.diag([500, 0.5, 1]), "units": ("nm", "um")},
    ],
)
def test_the_pixel_size_comes_from_the_whole_transform(viewer, placement):
    assert measured(viewer, **{"units": "um"} | placement) == (pytest.approx(50), "micrometer")


@pytest.mark.parametrize(
    "placement", [{"shear": [0.5]}, {"affine": np.diag([1, 2, 1]), "rotate": 30}]
)
def test_a_sheared_layer_is_measured_in_pixels(viewer, placement):
    with pytest.warns(UserWarning, match="sheared.*in pixels"):
        assert measured(viewer, scale=(0.5, 0.5), units="um", **placement) == (200, "pixel")


def test_a_skewed_stack_has_true_planes_and_no_true_volume(viewer):
    skewed = {"affine": np.eye(4) + np.eye(4, k=-2) * [1, 0, 0, 0], "scale": (1, 0.5, 0.5)}
    stack = np.stack([LABELS, LABELS])
    assert measured(viewer, stack, units="um", **skewed) == (50, "micrometer")
    with pytest.warns(UserWarning, match="sheared"):
        assert measured(viewer, stack, (0, 1, 2), units="um", **skewed) == (400, "pixel")


def test_a_depth_in_pixels_gives_no_cubic_micrometers(viewer):
    placement = {"scale": (1, 0.5, 0.5), "units": ("pixel", "um", "um")}
    with pytest.warns(UserWarning, match="px and µm, so lengths have no unit"):
        assert measured(viewer, np.stack([LABELS] * 2), (0, 1, 2), **placement)[1] == "pixel"


def test_a_file_gets_the_whole_transform_or_none_of_it(viewer, tmp_path):
    layer = viewer.add_labels(LABELS, affine=np.diag([0.5, 0.25, 1]), units="um")
    ne.save(layer, tmp_path / "a.tif")
    assert ne.io.read(tmp_path / "a.tif").spacing == pytest.approx({"Y": 0.5, "X": 0.25})
    layer.shear = [1]
    with pytest.warns(UserWarning, match="sheared"):
        ne.save(layer, tmp_path / "a.tif")
    assert not ne.io.read(tmp_path / "a.tif").spacing


def test_a_typed_spacing_is_not_taken_for_another_unit(viewer):
    labels = viewer.add_labels(LABELS, units="um")
    table = ne.apply(viewer, labels, "measure", spacing=0.5)
    labels.scale, labels.units = (500, 500), "nm"
    assert table.features["area"].tolist() == [50e6]


def test_channels_that_are_measured_as_frames_are_named(viewer):
    with pytest.warns(UserWarning, match="2 channels are taken as separate frames"):
        measured(viewer, np.stack([LABELS] * 2), axis_labels=tuple("cyx"))
