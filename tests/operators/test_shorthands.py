"""`sigma` beside the kernel, `rgb` with no `channel_axis`, and other libraries' names."""

import inspect
import json
import pydoc

import dask.array as da
import numpy as np
import pytest
import xarray
from napari.components import ViewerModel
from skimage import data

import napari_edges as ne

COINS = data.coins()[20:100, 20:130]
PHOTO = data.astronaut()[::8, ::10]
PUBLIC = [getattr(module, name) for module in (ne, ne.metrics) for name in module.__all__]
WITH_KERNEL = [
    f for f in filter(inspect.isfunction, PUBLIC) if "kernel" in inspect.signature(f).parameters
]
NEEDED = {
    "caliper": [(35, 0), (35, 100)],
    "mean_edge_gradient": [COINS > 100],
}


def numbers(result):
    return np.asarray(result.table() if hasattr(result, "table") else result, float)


@pytest.mark.parametrize("function", WITH_KERNEL, ids=lambda each: each.__name__)
def test_sigma_is_that_of_the_kernel(function):
    def found(*kernel, **options):
        if function is ne.directional_derivative:
            options["direction"] = 1, 2
        return numbers(function(COINS, *NEEDED.get(function.__name__, []), *kernel, **options))

    expected = found(ne.Gaussian(4))
    assert not np.array_equal(found("gaussian", sigma=None), expected, equal_nan=True)
    np.testing.assert_array_equal(found("gaussian", sigma=4), expected)
    np.testing.assert_array_equal(found(kernel=ne.Gaussian(4), sigma=4), expected)
    if function is not ne.metrics.mean_edge_gradient:  # Its default is Lagrange's mask.
        np.testing.assert_array_equal(found(sigma=4), found(ne.Deriche(4)))
    assert "*, sigma=None" in str(inspect.signature(function))
    assert "sigma : float, optional" in pydoc.plain(pydoc.render_doc(function))


def test_sigma_on_lazy_and_named_arrays():
    expected = ne.edges(COINS, ne.Deriche(3))
    lazy = ne.edges(da.from_array(COINS, 50), sigma=3)
    assert isinstance(lazy, da.Array)
    np.testing.assert_array_equal(lazy, expected)
    assert ne.thresholds(da.from_array(COINS), sigma=3) == pytest.approx(
        ne.thresholds(COINS, ne.Deriche(3))
    )
    named = xarray.DataArray(COINS, {"y": np.arange(80), "x": np.arange(110)})
    found = ne.edges(named, sigma=3, spacing="coords")
    assert found.dims == ("y", "x")
    np.testing.assert_array_equal(found, expected)


def added(operator, **parameters):
    return ne.Pipeline().add("step", operator, **parameters)


def applied(operator, **parameters):
    viewer = ViewerModel()
    return ne.apply(viewer, viewer.add_image(COINS), operator, **parameters).data


FRONT_ENDS = {
    "function": lambda operator, **parameters: getattr(ne, operator)(COINS, **parameters),
    "pipeline": lambda operator, **parameters: added(operator, **parameters).run(COINS)["step"],
    "viewer": applied,
}


@pytest.mark.parametrize("call", FRONT_ENDS.values(), ids=FRONT_ENDS)
class TestEachFrontEnd:
    def test_sigma_goes_into_the_kernel_unless_it_is_the_operators_own(self, call):
        np.testing.assert_array_equal(call("edges", sigma=3), ne.edges(COINS, ne.Deriche(3)))
        np.testing.assert_array_equal(
            call("watershed", sigma=4), ne.watershed(COINS, ne.Deriche(4))
        )
        own = inspect.unwrap(ne.shock)(COINS, sigma=2)
        np.testing.assert_array_equal(call("shock", sigma=2), own)

    @pytest.mark.parametrize(
        ("parameters", "message"),
        [
            ({"kernel": "sobel", "sigma": 2}, "'sobel' has no sigma.*'gaussian'"),
            ({"kernel": ne.Lagrange(2), "sigma": 2}, "'lagrange' has no sigma"),
            ({"kernel": ne.Gaussian(3), "sigma": 2}, r"contradicts the kernel Gaussian\(sigma=3"),
            ({"kernel": ne.Deriche(1.5), "sigma": 2}, r"kernel=Deriche\(sigma=2.0\)"),
            ({"sigma": 0}, "sigma must be above 0"),
            ({"sigma": (1, 2)}, "sigma must be a number"),
            ({"low_threshold": 2}, "called low, .* by 8"),
            ({"high_threshold": 2}, "called high"),
            ({"threshold2": 2}, "called high"),
        ],
    )
    def test_errors_name_the_cause(self, call, parameters, message):
        with pytest.raises((ne.InputError, ne.InputTypeError), match=message):
            call("edges", **parameters)


def test_a_recipe_stores_sigma_in_its_kernel(tmp_path):
    added("edges", kernel="gaussian", sigma=2).save(path := tmp_path / "a.edges.json")
    parameters = json.loads(path.read_text())["steps"][0]["parameters"]
    assert parameters["kernel"] == {"type": "gaussian", "sigma": 2, "physical": False}
    assert "sigma" not in parameters


def test_rgb_finds_its_channels():
    expected = ne.boundaries(PHOTO, rgb=True, channel_axis=-1)
    named = xarray.DataArray(PHOTO, dims=("y", "x", "color"))
    for found in [
        ne.boundaries(PHOTO, rgb=True),
        ne.boundaries(np.moveaxis(PHOTO, -1, 0), rgb=True),
        ne.boundaries(da.from_array(PHOTO), rgb=True),
        ne.boundaries(named, rgb=True, axes=("y", "x")),
        ne.boundaries(np.stack([PHOTO] * 2), rgb=True, axes=(1, 2))[1],
    ]:
        np.testing.assert_allclose(found, expected, atol=1e-5)
    with pytest.raises(ne.InputError, match="not 4; leave out alpha"):
        ne.boundaries(np.dstack([PHOTO, PHOTO[..., 0]]), rgb=True)


@pytest.mark.parametrize("shape", [(20, 3), (3, 20, 20), (5, 20, 3)])
def test_rgb_takes_no_filtered_or_stacked_axis_for_color(shape):
    gray = np.random.default_rng(0).random(shape)
    found = ne.boundaries(gray, rgb=True, axes=(-2, -1))
    np.testing.assert_array_equal(found, ne.boundaries(gray, axes=(-2, -1)))
