"""The table of objects against scikit-image and geometry, in memory and in blocks."""

import dask.array as da
import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from scipy.spatial import ConvexHull
from skimage.measure import regionprops

import napari_edges as ne
from napari_edges.results import types


def blobs(shape, seed=0, level=0.5):
    """Objects of all forms, some of which touch, are single pixels or are in pieces."""
    rng = np.random.default_rng(seed)
    noise = ndimage.gaussian_filter(rng.normal(size=shape), 2)
    labels, count = ndimage.label(noise > level * noise.std())
    labels[..., shape[-1] // 2 :] += count * (labels[..., shape[-1] // 2 :] > 0)
    labels[labels == 3] = 1
    return labels, rng.normal(100, 20, shape)


PEER = {
    "equivalent_diameter": "equivalent_diameter_area",
    "major_axis": "axis_major_length",
    "minor_axis": "axis_minor_length",
    "feret_max": "feret_diameter_max",
    "solidity": "solidity",
    "mean": "intensity_mean",
    "min": "intensity_min",
    "max": "intensity_max",
    "sd": "intensity_std",
}


@pytest.mark.parametrize("spacing", [(1, 1), (0.3, 0.8), (1, 1, 1), (2, 0.5, 0.7)])
def test_values_agree_with_scikit_image(spacing):
    labels, image = blobs((90, 110)) if len(spacing) == 2 else blobs((24, 30, 36), level=1.3)
    table = ne.measure(labels, image, properties="all", spacing=spacing)
    regions = regionprops(labels, image, spacing=spacing)
    assert table["label"].tolist() == [each.label for each in regions]
    compared = 0
    for (_, row), region in zip(table.iterrows(), regions, strict=True):
        if np.linalg.matrix_rank(region.coords - region.coords[0]) < len(spacing) == 3:
            continue  # scikit-image has no hull for a flat object.
        compared += 1
        for ours, theirs in PEER.items():
            assert row[ours] == pytest.approx(region[theirs], abs=1e-6), (ours, region.label)
        values = image[labels == region.label]
        assert (row["median"], row["sum"]) == pytest.approx((np.median(values), values.sum()))
        if len(spacing) == 2 and row["major_axis"] > 1.01 * row["minor_axis"]:
            turn = np.radians(row["orientation"] - 90) - region.orientation
            assert np.sin(turn) == pytest.approx(0, abs=1e-8)
    assert compared > 8


@pytest.mark.parametrize("spacing", [(1, 1), (0.3, 0.8), (2, 1, 0.7)])
def test_the_least_feret_diameter_is_the_hulls_least_width(spacing):
    """It lies across a face of the body that the differences of the hull's corners span."""
    ndim = len(spacing)
    labels, _ = blobs((90, 110), seed=1) if ndim == 2 else blobs((24, 30, 36), level=1.3)
    labels *= np.bincount(labels.ravel())[labels] > 30
    sides, expected = np.concatenate([np.eye(ndim), -np.eye(ndim)]) / 2, []
    for region in regionprops(labels):
        points = (np.argwhere(region.image_convex)[:, None] + sides).reshape(-1, ndim) * spacing
        corners = points[ConvexHull(points).vertices]
        faces = ConvexHull((corners - corners[:, None]).reshape(-1, ndim)).equations[:, :-1]
        expected.append(np.ptp(corners @ faces.T, axis=0).min())
    assert_allclose(ne.measure(labels, properties="feret_min", spacing=spacing).feret_min, expected)


def test_a_box_and_a_ball():
    box = np.pad(np.ones((6, 20, 30), int), 2)
    row = ne.measure(box, properties="shape", spacing=(2, 1, 1)).iloc[0]
    assert (row.volume, row.feret_min, row.solidity) == pytest.approx((7200, 12, 1))
    ball = np.linalg.norm(np.mgrid[-18:19:2, -18:19, -18:19], axis=0) < 15
    row = ne.measure(ball, properties="shape", spacing=(2, 1, 1)).iloc[0]
    assert row.surface_area == pytest.approx(4 * np.pi * 15**2, rel=0.02)
    assert row.equivalent_diameter == pytest.approx(30, rel=0.01)
    assert 0.98 < row.sphericity <= 1


def test_orientation_and_circularity_of_an_ellipse():
    down, across = np.mgrid[-70:71, -70:71]
    along, beside = (
        np.cos(0.5) * across - np.sin(0.5) * down,
        np.sin(0.5) * across + np.cos(0.5) * down,
    )
    row = ne.measure(np.hypot(along / 60, beside / 20) < 1, properties="shape").iloc[0]
    assert row.orientation == pytest.approx(np.degrees(0.5), abs=0.2)
    assert row.circularity == pytest.approx(4 * np.pi**2 * 1200 / 267.298**2, rel=0.01)


def test_neighbors_share_a_side():
    grid = np.kron(np.arange(1, 10).reshape(3, 3), np.ones((4, 4), int))
    assert ne.measure(grid, properties="neighbors").neighbors.tolist() == [
        2,
        3,
        2,
        3,
        4,
        3,
        2,
        3,
        2,
    ]


@pytest.mark.parametrize("spacing", [(1, 1), (0.5, 0.25)])
def test_sharpness_is_the_slope_across_the_outline(spacing):
    from scipy.special import ndtr

    radii = np.hypot(*np.mgrid[-40 : 40 : spacing[0], -40 : 40 : spacing[1]])
    image = np.stack([100 * ndtr((25 - radii) / sigma) for sigma in (3, 6)])
    table = ne.measure(radii < 25, image, properties="sharpness", spacing=spacing, channel_axis=0)
    assert_allclose(table.iloc[0, 2:], 100 / np.sqrt(2 * np.pi) / np.array([3, 6]), rtol=0.02)


def test_columns_come_as_asked_with_the_channels_names():
    labels, image = blobs((30, 40))
    names = {"channel_axis": -1, "channel_names": ["DAPI", "Alexa 488", "DAPI"]}
    table = ne.measure(
        labels, np.dstack([image, 2 * image, image]), properties=["max", "area"], **names
    )
    assert list(table) == ["frame", "label", "max_DAPI", "max_Alexa_488", "max_DAPI_3", "area"]
    assert_allclose(table.max_Alexa_488, 2 * table.max_DAPI)
    assert list(ne.measure(labels, image))[2:] == [
        *("area", "perimeter", "centroid_y", "centroid_x", "touches_border", "mean")
    ]
    assert "mean" not in ne.measure(labels, properties="all")


@pytest.mark.parametrize("shape", [(12,), (8, 9), (5, 6, 7)])
def test_no_objects_give_all_columns_and_no_rows(shape):
    some, none = np.ones(shape, int), np.zeros(shape, int)
    tables = [
        ne.measure(x, some, properties="all", compartments={"ring": x}, counted=x)
        for x in (some, none, da.from_array(none, 3))
    ]
    assert [len(each) for each in tables] == [1, 0, 0]
    assert list(tables[0]) == list(tables[1]) == list(tables[2])


def test_missing_pixels_are_left_out():
    labels, image = np.array([[1, 1, 1, 1, 2, 2]]), np.array([[4, np.nan, 1, 2, np.nan, np.inf]])
    table = ne.measure(labels, image, properties="intensity").iloc[:, 2:]
    assert_allclose(table, [[7 / 3, 7, 2, 1, 4, np.std([4, 1, 2])], [np.nan] * 6])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"properties": ["solidty"]}, "Did you mean 'solidity'"),
        ({"properties": "sphericity"}, "for 3-D objects, and these are 2-D"),
        ({"properties": "median"}, "median needs an image"),
        ({"properties": []}, "is empty"),
        ({"compartments": {"ring": np.ones((2, 2))}}, r"'ring' has shape \(2, 2\)"),
        ({"compartments": {"ring": np.full((3, 3), 0.5)}}, "'ring': labels must be whole"),
        ({"image": np.ones((3, 3)), "channel_names": ["a", "b"]}, "2 names, for an image of 1"),
    ],
)
def test_what_cannot_be_measured_is_named(options, message):
    for labels in (np.ones((3, 3), int), da.ones((3, 3), dtype=int)):
        with pytest.raises(ne.InputError, match=message):
            ne.measure(labels, **options)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_mask_in_pieces_gets_a_notice(lazy):
    given = (lambda each: da.from_array(each, 10)) if lazy else np.asarray
    ring = abs(np.hypot(*np.mgrid[-20:20, -20:20]) - 15) < 0.6
    assert len(ne.measure(given(ring))) == 1
    ring[15, 15] = True
    for mask in (ring, ring.astype(np.uint8) * 255):
        with pytest.warns(UserWarning, match="measured as one object"):
            assert ne.measure(given(mask)).area.tolist() == [ring.sum()]


def test_compartments_and_counts_join_their_objects_rows():
    nuclei = np.array([[0, 5, 5, 0, 0, 0, 9, 9, 0]])
    rings = np.array([[5, 0, 0, 5, 5, 0, 0, 0, 4]])
    spots = np.array([[0, 1, 2, 2, 3, 3, 3, 4, 4]])
    image = np.array([[1, 6, 6, 2, 3, 0, 8, 8, 7]])
    table = ne.measure(
        nuclei,
        image,
        properties=["mean", "max", "centroid"],
        compartments={"ring": rings},
        counted={"spots": spots},
    )
    expected = {"frame": [0, 0], "label": [5, 9], "mean": [6, 8], "max": [6, 8]}
    expected |= {"mean_over_ring": [3, np.nan], "mean_in_ring": [2, np.nan]}
    expected |= {"max_in_ring": [3, np.nan], "area_in_ring": [3, 0], "count_spots": [2, 1]}
    expected |= {"centroid_y": [0, 0], "centroid_x": [1.5, 6.5]}
    pandas.testing.assert_frame_equal(table, pandas.DataFrame(expected), check_dtype=False)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("shape", [(50, 60), (14, 18, 20)])
def test_blocks_give_the_same_table(shape):
    (labels, image), (spots, _) = blobs(shape), blobs(shape, seed=5)
    image[image > 130] = np.nan
    arrays = {"labels": np.stack([labels, spots]), "counted": np.stack([spots, labels])}
    arrays["image"] = np.stack([[image, image + 1e6], [-image, image]])
    axes = range(-len(shape), 0)
    rings = ne.ring(arrays["labels"], 0, 2, axes=axes)
    options = {
        "properties": "all",
        "channel_axis": 1,
        "axes": axes,
        "spacing": (2, 1, 1.5)[: len(shape)],
    }
    lazy = {name: da.from_array(each, 11) for name, each in arrays.items()}
    pandas.testing.assert_frame_equal(
        ne.measure(**lazy, compartments={"ring": da.from_array(rings, 13)}, **options),
        ne.measure(**arrays, compartments={"ring": rings}, **options),
        rtol=1e-9,
    )


def test_each_column_converts_by_its_power_of_length():
    labels, image = blobs((14, 18, 20))
    options = {"properties": "all", "compartments": {"rim x": ne.ring(labels, -1, 0)}}
    options |= {"channel_names": ["width"], "counted": {"area": labels}}
    one, two = (ne.measure(labels, image, spacing=size, **options) for size in (1, 2))
    powers = types.TABLE.column_powers(one.columns)
    for column in one:
        assert_allclose(two[column], one[column] * 2.0 ** powers.get(column, 0), err_msg=column)


def plain_ring(labels, inner, outer, stretch, within=None):
    """Pixel by pixel."""
    places = np.indices(labels.shape).reshape(labels.ndim, -1).T * stretch
    flat, cells = labels.ravel(), np.ones(labels.size, int) if within is None else within.ravel()
    homes = {0: 0}
    for label in np.unique(flat[flat > 0]):
        homes[label] = np.bincount(cells[(flat == label) & (cells > 0)], minlength=1).argmax()
    held, band = np.array([homes[each] for each in flat]), np.zeros_like(flat)
    for n in np.flatnonzero(cells):
        own = np.where(held == cells[n], flat, 0)
        distances = np.where(own != own[n], np.linalg.norm(places - places[n], axis=1), np.inf)
        nearest = distances.min()
        if own[n] and -outer < nearest <= -inner:
            band[n] = own[n]
        elif not own[n] and inner < nearest <= outer and nearest < np.inf:
            band[n] = own[distances <= nearest + 1e-9].min()
    return band.reshape(labels.shape)


@pytest.mark.parametrize("limits", [(0, 3), (-2, 0), (-1, 2), (2, 4), (-4, -1), (-np.inf, np.inf)])
@pytest.mark.parametrize("stretch", [(1, 1), (1, 2.5), (2, 1, 1)])
def test_a_ring_is_the_band_of_the_nearest_object(limits, stretch):
    shape = (30, 36) if len(stretch) == 2 else (8, 10, 12)
    (labels, _), cells = blobs(shape), ne.ring(blobs(shape, seed=3)[0], None, 4)
    for within in (None, cells):
        found = ne.ring(labels, *limits, within=within, spacing=np.multiply(stretch, 0.1))
        assert_array_equal(found, plain_ring(labels, *limits, stretch, within))


def test_physical_distances_and_huge_numbers():
    labels = blobs((30, 36))[0]
    found = ne.ring(labels.astype(np.uint64) * 2**50, -0.2, 0.3, physical=True, spacing=0.1)
    assert_array_equal(found, ne.ring(labels, -2, 3).astype(np.uint64) * 2**50)


def test_a_cell_minus_its_nucleus_ignores_a_nearer_neighbor():
    cells, nuclei = [7, 7, 7, 7, 7, 3, 3, 0], [1, 0, 0, 0, 0, 2, 0, 0]
    assert ne.ring(nuclei, 0, None, within=cells).tolist() == [0, 1, 1, 1, 1, 0, 2, 0]


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("options", [{}, {"inner": None}, {"inner": -3}, {"outer": None}])
def test_rings_in_blocks(options):
    labels = blobs((70, 80))[0]
    assert_array_equal(ne.ring(da.from_array(labels, 16), **options), ne.ring(labels, **options))


@pytest.mark.parametrize(
    ("limits", "message"),
    [((3, 3), "less than outer"), ((np.nan, 3), "inner"), ((0, -np.inf), "outer")],
)
def test_a_ring_needs_its_limits_in_order(limits, message):
    with pytest.raises(ne.InputError, match=message):
        ne.ring(np.ones((3, 3), int), *limits)


@pytest.mark.parametrize(
    "where", ["area > 20", "10 <= area < 60 and mean>=100", "not touches_border", "touches_border"]
)
@pytest.mark.parametrize("lazy", [False, True])
def test_select_keeps_the_rows_that_pandas_does(where, lazy):
    labels, image = map(np.dstack, zip(*(blobs((50, 60), seed) for seed in range(3)), strict=True))
    table = ne.measure(labels, image, axes=(0, 1))
    kept = ne.select(da.from_array(labels, 20) if lazy else labels, table, where, axes=(0, 1))
    expected = table.query(where).reset_index(drop=True)
    assert 0 < len(expected) < len(table)
    pandas.testing.assert_frame_equal(ne.measure(kept, image, axes=(0, 1)), expected)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("aera > 5", "Did you mean 'area'"),
        ("area > 5 or mean < 3", "cannot read"),
        ("area > 0,5", "cannot read"),
        ("__import__('os')", "cannot read"),
        ("area > 1e999", "too large"),
    ],
)
def test_ranges_that_cannot_be_read_are_refused(where, message):
    labels = blobs((30, 36))[0]
    with pytest.raises(ne.InputError, match=message):
        ne.select(labels, ne.measure(labels), where)


def test_select_refuses_the_table_of_other_labels():
    labels = blobs((30, 36))[0]
    with pytest.raises(ne.InputError, match="no row for object 1 of frame 0"):
        ne.select(labels, ne.measure(labels).iloc[1:], "area > 5")


def ringed(labels):
    return ne.ring(labels, -1, 2)


def selected(labels):
    return ne.select(labels, ne.measure(labels), "area > 8")


FORMS = {
    "floats": np.float32,
    "the largest type": np.uint64,
    "big-endian": lambda each: each.astype(">i2"),
    "Fortran order": np.asfortranarray,
    "read-only": lambda each: np.broadcast_to(each, each.shape),
    "masked": lambda each: np.ma.masked_array(np.where(each > 0, each, 77), each == 0),
    "lists": np.ndarray.tolist,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("function", [ringed, selected])
def test_labels_of_any_form(function, form):
    labels = blobs((30, 36))[0]
    assert_array_equal(function(FORMS[form](labels)), function(labels))
    assert_array_equal(labels, blobs((30, 36))[0])


@pytest.mark.parametrize("function", [ringed, selected])
def test_degenerate_labels(function):
    for labels in (np.zeros((5, 6), int), np.zeros((1, 1), bool), [[3]], np.ones((1, 7), int)):
        assert_array_equal(function(labels), np.zeros_like(labels))
    for labels in ([[-1, 0]], [[0.5, 1]], [[np.nan, 1]], np.zeros((0, 3))):
        with pytest.raises(ne.InputError):
            function(labels)
