"""A DataArray's names and coordinates, against the same call with numbers."""

import dask.array as da
import numpy as np
import pytest
import xarray
from cases import ON_ARRAYS
from numpy.testing import assert_allclose, assert_array_equal
from reference import noise

import napari_edges as ne

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

COORDS = {"time": np.array(["2020", "2021"], "M8[ns]"), "band": ["r", "g", "b"]}
COORDS |= {"y": 90 - 2.0 * np.arange(12), "x": 0.5 * np.arange(14)}
MOVIE = xarray.DataArray(noise(2, 3, 12, 14).astype("f4"), COORDS).assign_coords(
    wavelength=("band", [600, 500, 400]), exposure=("time", [1, 2]), site=7
)
PLANE = MOVIE.isel(time=0, band=0, drop=True)
NAMES = {"axes": ("x", "y"), "channel_axis": "band"}
NUMBERS = {"axes": (3, 2), "channel_axis": 1, "spacing": (0.5, 2)}


def test_names_alone_change_neither_the_spacing_nor_the_type():
    with pytest.warns(UserWarning, match='spacing="coords"'):
        result = ne.gradient_magnitude(MOVIE, **NAMES)
    assert type(result) is np.ndarray
    assert_array_equal(result, ne.gradient_magnitude(MOVIE.data, **NUMBERS | {"spacing": 1}))
    assert_array_equal(ne.smooth(PLANE, axes="y", spacing=1), ne.smooth(PLANE.data, axes=0))


@pytest.mark.parametrize(
    ("function", "dims"),
    [
        (ne.smooth, MOVIE.dims),
        (ne.gradient, ("component", *MOVIE.dims)),
        (ne.edges, ("time", "y", "x")),
    ],
)
def test_coordinates_give_the_spacing_and_pass_to_the_result(function, dims):
    result = function(MOVIE, spacing="coords", **NAMES)
    like = MOVIE if "band" in dims else MOVIE.isel(band=0, drop=True)
    expected = xarray.DataArray(function(MOVIE.data, **NUMBERS), like.coords, dims)
    xarray.testing.assert_identical(result, expected)


def test_a_lazy_source_gives_a_lazy_result():
    result = ne.gradient_magnitude(PLANE.chunk(), spacing="coords")
    assert (type(result.data), result.name) == (da.Array, None)
    assert_allclose(result, ne.gradient_magnitude(PLANE.data, spacing=(2, 0.5)), atol=1e-5)


def test_components_of_components_get_a_name_of_their_own():
    first = ne.gradient(PLANE, spacing="coords")
    second = ne.gradient(first, axes=("y", "x"), spacing="coords")
    assert second.dims == ("component_2", "component", "y", "x")


def test_results_that_are_no_image_use_the_spacing():
    labels = xarray.ones_like(PLANE, "u1")
    assert ne.measure(labels.coarsen(x=2).max(), spacing="coords")["area"].tolist() == [168]
    low, high = ne.thresholds(MOVIE, spacing="coords", **NAMES)
    assert type(low) is np.ndarray
    assert_array_equal((low, high), ne.thresholds(MOVIE.data, **NUMBERS))


def test_a_further_array_is_arranged_by_its_names():
    mask = xarray.DataArray(noise(14, 2) > 0, dims=("x", "time"))
    result = ne.edges(MOVIE, mask=mask, low=0, high=0, spacing="coords", **NAMES)
    assert result.any()
    assert_array_equal(
        result, ne.edges(MOVIE.data, mask=mask.data.T[:, None], low=0, high=0, **NUMBERS)
    )


@pytest.mark.parametrize("operator", ON_ARRAYS.values(), ids=ON_ARRAYS)
def test_every_operator_looks_names_up(operator):
    required = {name: 1 for name, each in operator.parameters.items() if each.is_required}
    required |= dict.fromkeys(required.keys() & operator.inputs, PLANE)
    with pytest.raises(ne.InputError, match="no dimension 'lat'; it has y, x") as error:
        operator.function(PLANE, axes=("lat", "x"), **required)
    assert error.value.parameter == "axes"


def test_a_pipeline_gives_what_its_functions_give():
    pipeline = ne.Pipeline().add("slopes", "gradient").add("green", "pick_channel", channel=1)
    pipeline.add("both", "smooth", input=["green"] * 3).add("points", "edge_points")
    results = pipeline.run(MOVIE, spacing="coords", **NAMES)
    plain = pipeline.run(MOVIE.data, **NUMBERS)
    xarray.testing.assert_identical(results["green"], MOVIE.isel(band=1, drop=True))
    xarray.testing.assert_equal(results["slopes"], ne.gradient(MOVIE, spacing="coords", **NAMES))
    assert results["both"].dims == ("channel", "time", "y", "x")
    assert_array_equal(results["points"].strengths, plain["points"].strengths)
    assert type(pipeline.run(MOVIE, spacing=1, **NAMES)["green"]) is np.ndarray


@pytest.mark.parametrize(
    ("x", "step"),
    [
        (np.arange(14, 0, -1, dtype="u1"), 1),
        ((170 + np.arange(14) / 3600).astype("f4"), 1 / 3600),
        (np.round(np.arange(14) / 12, 4), 1 / 12),
    ],
)
def test_rounded_and_descending_coordinates_are_even(x, step):
    labels = xarray.ones_like(PLANE, "u1").assign_coords(x=x)
    assert_allclose(ne.measure(labels, spacing="coords")["area"], 24 * 14 * step, rtol=0.005)


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (PLANE.drop_vars("x"), "'x' has no coordinates"),
        (PLANE.drop_isel(x=5), "'x' has uneven coordinates, with steps from 0.5 to 1"),
        (PLANE.assign_coords(x=np.ones(14)), "uneven"),
        (PLANE.assign_coords(x=[np.nan, *range(13)]), "missing or infinite"),
        (PLANE[:1], "'y' has only one coordinate"),
        (MOVIE[:, 0], "'time' has coordinates that are not numbers"),
        (PLANE.data, "needs an xarray.DataArray, got ndarray"),
    ],
)
def test_coordinates_that_give_no_spacing_are_refused(image, cause):
    for call in (ne.smooth, ne.Pipeline().add("a", "smooth").run):
        with pytest.raises((ne.InputError, ne.InputTypeError), match=cause) as error:
            call(image, spacing="coords")
        assert error.value.parameter == "spacing"


def test_other_text_is_refused():
    with pytest.raises(ne.InputTypeError, match='numbers or "coords"'):
        ne.smooth(PLANE, spacing="coord")
    with pytest.raises(ne.InputTypeError, match="'band' in channel_axis needs an xarray"):
        ne.smooth(MOVIE.data, channel_axis="band")
