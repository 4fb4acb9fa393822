"""Images as other libraries give them."""

import dask.array as da
import numpy as np
import pytest
import xarray
from reference import noise

import napari_edges as ne

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LABELS = np.pad(np.ones((4, 5), np.uint8), 3)


class Wrapped:
    def __array__(self, dtype=None, copy=None):
        return LABELS


class LikeSimpleITK(Wrapped):
    def __init__(self, x=0.5, y=2.0):
        self.GetSpacing = lambda: (x, y)


class LikeTorchIO(Wrapped):
    spacing = (2.0, 0.5)


@pytest.mark.parametrize("image", [LikeSimpleITK(), LikeTorchIO()], ids=type)
def test_a_pixel_size_is_not_dropped_in_silence(image):
    message = r"own pixel size \(2, 0.5\)"
    for call in [ne.measure, ne.contours, lambda image: ne.measure(LABELS, image=image)]:
        with pytest.raises(ne.InputError, match=message):
            call(image)
    with pytest.warns(UserWarning, match=message):
        ne.gradient(image)
    with pytest.warns(UserWarning, match=message):
        ne.Pipeline().add("table", "measure").run(image)
    assert ne.measure(image, spacing=(2, 0.25))["area"].tolist() == [10]


def test_pixels_of_size_one_need_no_spacing():
    for image in [LikeSimpleITK(1, 1), Wrapped(), xarray.DataArray(LABELS)]:
        assert ne.measure(image)["area"].tolist() == [20]


def test_coordinates_are_not_dropped_in_silence():
    image = xarray.DataArray(LABELS, {"y": np.arange(10) * -30.0, "x": np.arange(11) * 20})
    for each in (image, image.chunk()):
        with pytest.warns(UserWarning, match=r"own pixel size \(30, 20\).*spacing=.coords"):
            ne.measure(each)


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
@pytest.mark.parametrize(
    ("shape", "axis"), [((3, 50, 50), 0), ((4, 50, 50), 0), ((50, 50, 3), -1)], ids=str
)
def test_bands_are_not_taken_for_a_volume_in_silence(shape, axis, wrap):
    image = wrap(noise(*shape))
    with pytest.warns(UserWarning, match=f"taken for a volume.*channel_axis={axis}"):
        ne.edges(image)
    ne.edges(image, channel_axis=axis)
    ne.edges(image, axes=(0, 1, 2))
