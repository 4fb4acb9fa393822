"""What `boundaries` adds to the rules that all operators share."""

import numpy as np
import pytest
from reference import assert_close, distance_from, noise
from scipy import ndimage
from skimage import data

import napari_edges as ne

OFF_THE_RIM = np.abs(distance_from((100, 100), (200, 200)) - 55)
DISK = distance_from((100, 100), (200, 200)) < 55


@pytest.mark.parametrize(
    "texture", [noise(200, 200), np.sin(np.indices((200, 200)).sum(axis=0) * 0.8)]
)
def test_a_textured_disk_on_a_smooth_ground_of_the_same_mean_is_outlined(texture):
    image = DISK * texture + noise(200, 200, seed=1) / 50
    strength = ne.boundaries(image)
    outline = strength > strength.max() * 0.6
    assert (ndimage.distance_transform_edt(~outline)[OFF_THE_RIM < 0.5] < 4).mean() > 0.9
    assert np.median(OFF_THE_RIM[outline]) < 4
    assert OFF_THE_RIM[outline].max() < 20  # The texture's own edges fade within this of the rim.
    relief = ne.boundaries(image, thin=False)
    assert relief[OFF_THE_RIM < 2].min() > relief[OFF_THE_RIM > 20].max()


def test_noise_stays_far_below_a_boundary():
    assert ne.boundaries(noise(200, 200))[8:-8, 8:-8].max() < 0.4
    assert (
        np.median(
            ne.boundaries(DISK + noise(200, 200) / 4)[OFF_THE_RIM < 1].reshape(-1, 4).max(axis=1)
        )
        > 0.8
    )


def test_strength_is_from_0_to_1_whatever_the_gain_and_offset():
    image = data.coins()[:120, :150] / 1
    strength = ne.boundaries(image)
    assert 0 == strength.min() < 0.5 < strength.max() < 1
    assert_close(ne.boundaries(image * 1e-7 + 3), strength, 1e-5)
    assert not ndimage.binary_erosion(strength > 0, np.ones((3, 3))).any()


def test_rgb_sees_equally_bright_colors_in_any_range():
    photo = np.where(DISK[..., None], [200, 60, 60], [40, 140, 60]).astype(np.uint8)
    strength = ne.boundaries(photo, rgb=True, channel_axis=-1)
    assert OFF_THE_RIM[strength > 0.5].max() < 1.5
    assert (strength > 0.5).sum() > 300
    assert_close(
        ne.boundaries(photo / 255, rgb=True, channel_axis=-1, thin=False),
        ne.boundaries(photo, rgb=True, channel_axis=-1, thin=False) / 1,
        0.02,
    )
    with pytest.raises(ValueError, match="sRGB has 3 channels, not 2"):
        ne.boundaries(photo[..., :2], rgb=True, channel_axis=-1)


def test_a_wrapped_image_has_no_border_and_flips_change_nothing():
    image = data.coins()[:120, :150] / 1
    relief = ne.boundaries(image, mode="wrap", thin=False)
    rolled = ne.boundaries(np.roll(image, (40, 50), (0, 1)), mode="wrap", thin=False)
    assert_close(rolled, np.roll(relief, (40, 50), (0, 1)), 1e-8)
    assert_close(ne.boundaries(image[::-1].T), ne.boundaries(image)[::-1].T, 1e-8)


@pytest.mark.parametrize("seeds", [None, [(3, 3), (100, 100)]])
def test_watershed_takes_the_relief(seeds):
    relief = ne.boundaries(DISK * noise(200, 200) + noise(200, 200, seed=1) / 50, thin=False)
    labels = ne.watershed(relief, objects="basins", seeds=seeds, min_size=200)
    found = labels == labels[100, 100]
    assert labels.max() == 2
    assert (found & DISK).sum() / (found | DISK).sum() > 0.9


def test_layers_and_files_say_that_they_are_rgb(tmp_path):
    from napari.components import ViewerModel
    from PIL import Image

    from napari_edges.batch.runner import run_batch

    photo, viewer = data.astronaut()[:90, 150:270], ViewerModel()
    expected = ne.boundaries(photo, rgb=True, channel_axis=-1)
    layer = ne.apply(viewer, viewer.add_image(photo), "boundaries")
    assert np.array_equal(layer.data, expected)
    assert np.array_equal(
        ne.Pipeline.from_layer(layer).run(photo, channel_axis=-1)["boundaries"], expected
    )
    Image.fromarray(photo).save(tmp_path / "a.png")
    list(
        run_batch(ne.Pipeline().add("lines", "boundaries"), [tmp_path / "a.png"], tmp_path / "out")
    )
    assert np.array_equal(ne.io.read(tmp_path / "out" / "a.lines.tif").data, expected)
