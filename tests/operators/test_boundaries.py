"""What `boundaries` adds to the rules that all operators share."""

import numpy as np
import pytest
from cases import in_chunks
from reference import MODES, assert_close, distance_from, noise
from scipy import ndimage
from skimage import color, data

import napari_edges as ne
from napari_edges.engine.borders import extend
from napari_edges.engine.boundaries.bands import running_extreme

OFF_THE_RIM = np.abs(distance_from((100, 100), (200, 200)) - 55)
DISK = distance_from((100, 100), (200, 200)) < 55


def plain_boundaries(image, sigma, spacing, mode, thin):
    """The manual's formula, one whole array after another, for channels first in Lab's units."""
    options = {"spacing": spacing, "channel_axis": 0, "mode": mode}
    beyond = "nearest" if mode == "constant" else mode

    def blurred(planes, scale):
        return ne.smooth(planes, ne.Deriche(scale * sigma), **options)

    def slope(planes, scale):
        return ne.gradient_magnitude(planes, ne.Deriche(scale * sigma), **options)

    def box(scale):
        return {"size": [int(scale * sigma / size) | 1 for size in spacing], "mode": beyond}

    def moved(planes, across, along):
        moves = across * down + along * right, across * right - along * down
        places = np.indices(down.shape) + np.rint(
            np.divide(moves, np.reshape(spacing, (2, 1, 1))) * sigma
        )
        return planes[..., *map(extend, places.astype(int), down.shape, [beyond] * 2)]

    y, x = ne.gradient(image, ne.Deriche(sigma / 2), **options)
    energy = blurred(np.linalg.norm([y, x, (y + x) / 2**0.5, (y - x) / 2**0.5], axis=1), 1)
    eroded = ndimage.minimum_filter(energy.mean(axis=0), **box(12))
    channels = np.concatenate([image, [8 * ndimage.maximum_filter(eroded, **box(12))]])
    angle = ne.gradient_direction(channels, ne.Deriche(1.5 * sigma), **options)
    down, right = np.sin(angle), np.cos(angle)

    mean, texture, coarse = blurred(image, 2), np.log(energy + 0.6), slope(channels, 1)
    variance = blurred(image**2, 2) - mean**2
    ratios = (moved(mean, 5, 0) - moved(mean, -5, 0)) ** 2
    ratios /= moved(variance, 5, 0) + moved(variance, -5, 0) + 20
    contrast = (slope(channels, 0.5) * coarse + 0.03**2) * (np.sqrt(ratios.sum(axis=0)) + 0.2)
    change = (slope(texture, 2) + 0.01) * (slope(texture, 4) + 0.01)
    score = np.log(contrast**0.9 * change**0.55 * (blurred(coarse[None], 12)[0] + 0.1) ** -1.3)
    along = np.mean([moved(score, 0, step) for step in np.linspace(-5, 5, 7)], axis=0)
    product = np.exp((score + 2 * along) / 3)
    if thin:
        product *= np.sqrt(product / ndimage.maximum_filter(product, **box(5)))
        product *= ne.edge_strength(channels, ne.Deriche(sigma), **options) > 0
    return product / (product + 0.2)


@pytest.mark.parametrize("mode", MODES)
def test_a_photograph_in_slabs_is_as_the_plain_formula(mode, monkeypatch):
    photo = np.moveaxis(data.astronaut()[40:201, 170:231] / 255, 2, 0)
    lab = color.rgb2lab(photo, channel_axis=0) * [[[1]], [[2]], [[2]]]
    cases = [(2, (1, 1), True), (1.3, (1.7, 1), False)]
    expected = [plain_boundaries(lab, sigma, spacing, mode, thin) for sigma, spacing, thin in cases]
    monkeypatch.setattr("napari_edges.engine.slabs.SLAB_SIZE", 4000)
    for (sigma, spacing, thin), plain in zip(cases, expected, strict=True):
        options = {"sigma": sigma, "spacing": spacing, "mode": mode, "thin": thin}
        found = ne.boundaries(photo, rgb=True, channel_axis=0, **options)
        if mode == "mirror":  # Its corners have no slope, so rounding decides their direction.
            found[::160, ::60] = plain[::160, ::60]
        assert_close(found, plain, 1e-9)


@pytest.mark.usefixtures("small_slabs")
@pytest.mark.parametrize("mode", [mode for mode in MODES if mode != "constant"])
def test_running_extremes_are_those_of_scipy(mode):
    values, found = noise(61, 23), np.empty((61, 23))
    for radii in [(0, 0), (1, 5), (2, 0), (6, 3), (70, 1), (0, 30)]:
        running_extreme(np.maximum, values, radii, mode, found)
        size = [2 * radius + 1 for radius in radii]
        assert np.array_equal(found, ndimage.maximum_filter(values, size, mode=mode))


def test_blocks_of_a_lazy_photograph_have_no_seams(small_blocks):
    photo, options = np.tile(data.astronaut()[:, 200:215], (2, 1, 1)), {"sigma": 0.6, "rgb": True}
    lazy = ne.boundaries(in_chunks(photo, 37), thin=False, channel_axis=2, **options)
    assert lazy.npartitions > 2
    assert_close(lazy.compute(), ne.boundaries(photo, thin=False, channel_axis=2, **options), 1e-3)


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
