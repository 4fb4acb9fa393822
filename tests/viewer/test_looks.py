import dask.array as da
import numpy as np
import pytest
from napari.components import ViewerModel
from numpy.testing import assert_allclose, assert_array_equal
from skimage.color import hsv2rgb
from skimage.data import astronaut, coins

import napari_edges as ne
from napari_edges.viewer.tools.looks import LOOKS

PLACE = {"scale": (2, 0.5), "translate": (40, -70), "rotate": 30}


@pytest.fixture
def viewer():
    return ViewerModel()


def cone(side):
    return np.hypot(*(np.indices((side, side), np.float32) - side / 2))


@pytest.mark.parametrize("side", [200, 1500])
def test_level_curves_of_a_cone_are_circles_also_when_it_is_reduced(viewer, side):
    curves = ne.show_as(viewer, viewer.add_image(cone(side)), "level-curves", levels=3)
    levels = curves.features["level"]
    inner = (levels == levels.min()).to_numpy()
    assert levels.nunique() == 3
    for points in (curves.data[inner, 0], curves.data[inner].sum(axis=1)):
        assert_allclose(np.hypot(*(points - side / 2).T), levels.min(), atol=0.2)


def test_arrows_point_uphill_in_the_world_and_are_few(viewer):
    rows, columns = np.indices((300, 2100))
    source = viewer.add_image(3 * (2 * rows) + 4 * (0.5 * columns), scale=(2, 0.5))
    arrows = ne.show_as(viewer, source, "gradient-arrows", arrows=20)
    along = arrows.data[:, 1] * arrows.scale
    assert 100 < len(along) <= 400
    assert_allclose(np.median(along[:, 0] / along[:, 1]), 3 / 4, rtol=1e-3)
    assert_allclose(np.median(arrows.features["slope"]), 5, rtol=1e-3)
    assert (along > 0).all()


def test_a_relief_stands_on_its_source_and_leaves_out_holes(viewer):
    image = cone(40)
    image[5, 5] = np.nan
    source = viewer.add_image(image, **PLACE)
    relief = ne.show_as(viewer, source, "relief", sigma=0.05, height=0.5)
    vertices, faces, values = relief.data
    assert (viewer.dims.ndisplay, len(faces)) == (3, 2 * 39**2 - 6)
    used = np.unique(faces)
    assert_allclose(values[used], image.ravel()[used], atol=1e-4)
    assert_allclose(vertices[:, 0], values / values.max() * 0.5 * 80, atol=1e-4)
    assert_allclose(relief.data_to_world(vertices[47])[1:], source.data_to_world((1, 7)))


def test_hue_is_the_direction_and_brightness_the_strength(viewer):
    image = astronaut()[:99, :99]
    hue = ne.show_as(viewer, viewer.add_image(image), "direction-hue")
    angle = ne.gradient_direction(image, channel_axis=-1)
    strength = ne.gradient_magnitude(image, channel_axis=-1)
    value = np.minimum(strength / np.percentile(strength, 99.5), 1)
    expected = hsv2rgb(np.dstack([angle / (2 * np.pi) % 1, np.ones_like(value), value]))
    assert_allclose(hue.data, 255 * expected, atol=1)


def test_dark_on_white_shows_the_slope_of_an_image_and_a_result_as_it_is(viewer):
    source = viewer.add_image(coins())
    slope = ne.show_as(viewer, source, "dark-on-white")
    assert_array_equal(slope.data, ne.gradient_magnitude(coins()))
    assert_array_equal(slope.colormap.map([0, 1])[:, 0], [1, 0])
    outline = ne.apply(viewer, source, "edges")
    assert_array_equal(ne.show_as(viewer, outline, "dark-on-white").data, outline.data)


@pytest.mark.parametrize("look", LOOKS)
def test_a_lazy_color_movie_is_shown_on_the_frame_on_screen(viewer, look):
    movie = np.zeros((3, 40, 50, 4), np.uint8)
    movie[2] = np.dstack([astronaut()[:40, :50], np.full((40, 50), 255)])
    source = viewer.add_image(da.from_array(movie), rgb=True, scale=(5, 2, 3), translate=(10, 4, 1))
    viewer.dims.set_current_step(0, 2)
    shown = ne.show_as(viewer, source, look)
    if LOOKS[look].all_planes:
        assert [frame.any() for frame in shown.data] == [False, False, True]
        assert_allclose(shown.extent.world, source.extent.world)
    else:
        assert shown.extent.world[0, 0] == 20
        assert_allclose(shown.extent.world[:, 1:], source.extent.world[:, 1:], atol=12)


def test_a_flat_look_after_a_relief_returns_to_the_same_frame(viewer):
    source = viewer.add_image(np.stack([cone(90)] * 3))
    viewer.dims.set_current_step(0, 1)
    ne.show_as(viewer, source, "relief")
    curves = ne.show_as(viewer, source, "level-curves")
    assert (viewer.dims.ndisplay, viewer.dims.point[0], curves.translate[0]) == (2, 1, 1)
    assert source.visible


def test_the_plane_follows_the_order_of_the_axes(viewer):
    source = viewer.add_image(np.stack([cone(40)] * 7, axis=1))
    viewer.dims.order = (1, 0, 2)
    viewer.dims.set_current_step(1, 5)
    curves = ne.show_as(viewer, source, "level-curves")
    assert {curves.data_to_world(point)[1] for point in curves.data[:, 0]} == {5}


def test_in_view_takes_a_part_that_stays_in_place(viewer):
    source = viewer.add_image(coins())
    viewer.scene.camera.zoom, viewer.scene.camera.center = 10, (150, 200)
    part = ne.show_as(viewer, source, "dark-on-white", in_view=True)
    (top, left), (height, width) = part.translate.astype(int), part.data.shape
    assert part.data.size < coins().size / 4
    crop = coins()[top : top + height, left : left + width]
    assert_array_equal(part.data, ne.gradient_magnitude(crop))


@pytest.mark.parametrize(
    ("image", "look", "options", "cause"),
    [
        (cone(9), "releif", {}, "relief"),
        (cone(9), "relief", {"sigma": 0}, "sigma"),
        (cone(9), "relief", {"height": -1}, "height"),
        (cone(9), "level-curves", {"levels": 10**6}, "levels"),
        (np.ones((1, 9)), "relief", {}, "2 × 2"),
        (np.full((9, 9), 0.7), "level-curves", {}, "flat"),
        (np.full((9, 9), 0.7), "gradient-arrows", {}, "flat"),
    ],
)
def test_refusals_name_the_cause(viewer, image, look, options, cause):
    with pytest.raises(ValueError, match=cause):
        ne.show_as(viewer, viewer.add_image(image), look, **options)
    assert len(viewer.layers) == 1
