"""Four operators that are unlike any of ours work everywhere, from their declarations alone."""

from dataclasses import replace
from typing import Annotated

import dask.array as da
import numpy as np
import pandas
import pytest
import tifffile
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal
from numpy.typing import ArrayLike
from reference import distance_from
from scipy import special

import napari_edges as ne
from napari_edges.cli.commands import main
from napari_edges.core.layout import Axes, Layout, Spacing
from napari_edges.core.operator import Whole, no_halo
from napari_edges.core.parameters import Option
from napari_edges.kernels import KernelLike
from napari_edges.operators.declaration import DECLARED, Table, operator
from napari_edges.results import types
from napari_edges.widgets.operator_form.form import OperatorForm

FINE = ne.Gaussian(1)


@operator("ratio", types.VALUES, halo=no_halo)
def ratio(image: ArrayLike, other: ArrayLike):
    """Divide one image by another."""
    return np.divide(image, other, dtype=float)


@operator("sharp contours", types.CURVES, combines_channels=True, dimensions=(2,), order=2, ring=2)
def sharp_contours(
    image: ArrayLike,
    kernel: KernelLike = FINE,
    *,
    least_bend: Annotated[float, Option(min=0, derivative=2)] = 0,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
):
    """Find contours, and keep them if the image's second derivative is large enough."""
    layout = {"axes": axes, "spacing": spacing, "channel_axis": channel_axis}
    curves = ne.contours(image, kernel, **layout)
    bends = np.abs(ne.laplacian(image, kernel, **layout))
    beside = [bends[*np.rint(curve.points).astype(int).T].max() for curve in curves]
    return replace(curves, _columns={"bend": np.array(beside)})[np.array(beside) > least_bend]


@operator(
    "departure", types.SIGNED, halo=no_halo, whole=lambda _, layout, __: [Whole(layout.stack_axes)]
)
def departure(image: ArrayLike, *, axes: Axes = None):
    """Subtract each pixel's mean over all frames."""
    return image - np.mean(image, Layout.of(np.shape(image), axes).stack_axes, keepdims=True)


@operator("large objects", types.TABLE)
def large_objects(table: Table, *, least_area: float = 0):
    """Keep the rows of the larger objects."""
    return table[table["area"] >= least_area].reset_index(drop=True)


TOYS = {
    f.__name__: DECLARED.pop(f.__name__) for f in (ratio, sharp_contours, departure, large_objects)
}


@pytest.fixture(autouse=True)
def declared(monkeypatch):
    """As if each were a file among the operators, and named in the package's stub."""
    for name, toy in TOYS.items():
        monkeypatch.setitem(DECLARED, name, toy)
        monkeypatch.setattr(ne, name, toy.function, raising=False)


@pytest.fixture
def form_of(open_form, wait):
    def form_of(name, *kernels):
        form = open_form(lambda viewer: OperatorForm(viewer, [TOYS[name]], *kernels))
        wait(form)
        return form

    return form_of


@pytest.fixture
def previewed_and_applied(viewer, wait):
    def layers(form):
        form.preview.value = True
        wait(form)
        preview = viewer.layers[-1]
        assert preview.name.startswith("preview: "), form.preview_note.value
        form.run()
        wait(form)
        assert form.status.value.startswith("Added"), form.status.value
        return preview, viewer.layers[-1]

    return layers


def command(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output


def reloaded(pipeline, folder):
    pipeline.save(folder / "toy.edges.json")
    return ne.Pipeline.load(folder / "toy.edges.json")


def script_of(pipeline):
    exec(pipeline.to_script(), module := {})
    return module["run"]


TOP, BOTTOM = np.full((40, 50), 47, np.uint8), np.full((40, 50), 4, np.uint8)


def test_two_images_from_python_and_a_recipe(tmp_path, small_blocks):
    assert_array_equal(ratio(TOP, BOTTOM), 11.75)
    assert_array_equal(ratio(da.from_array(TOP, 16), BOTTOM).compute(), 11.75)
    pipeline = reloaded(ne.Pipeline(inputs=["b"]).add("r", "ratio", other={"input": "b"}), tmp_path)
    assert_array_equal(pipeline.run(TOP, inputs={"b": BOTTOM})["r"], 11.75)
    assert_array_equal(script_of(pipeline)(TOP, BOTTOM)["r"], 11.75)


def test_two_images_in_a_form(viewer, form_of, previewed_and_applied):
    bottom, _ = viewer.add_image(BOTTOM), viewer.add_image(TOP)
    form = form_of("ratio")
    form.other.value = bottom
    for layer in previewed_and_applied(form):
        assert_array_equal(layer.data, 11.75)


def test_two_images_by_the_command(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", TOP)
    tifffile.imwrite(tmp_path / "b.tif", BOTTOM)
    command("ratio", tmp_path / "a.tif", "--other", tmp_path / "b.tif", "--out", tmp_path)
    assert_array_equal(tifffile.imread(tmp_path / "a.ratio.tif"), 11.75)


#: A faint disk and a bright one, whose second derivatives differ fourfold.
DISKS = sum(
    height * special.erfc(distance_from((20.3, x), (40, 80)) - 10)
    for x, height in [(20, 20), (60, 80)]
).astype(np.float32)
BENDS = sharp_contours(DISKS, spacing=0.5).table()["bend"]
#: Per µm², for pixels of 0.5 µm.
BETWEEN = float(BENDS.mean())


def assert_only_the_bright_disk(table, pixel=0.5):
    assert_allclose(table["centroid_x"] / pixel, [60], atol=0.1)
    assert_allclose(table["bend"] * (pixel / 0.5) ** 2, [BENDS.max()], rtol=1e-4)


def test_curves_with_a_column_from_python_and_lazily(small_blocks):
    assert len(BENDS) == 2
    movie = np.stack([DISKS, DISKS])
    for given in (movie, da.from_array(movie, 16)):
        table = sharp_contours(given, least_bend=BETWEEN, axes=(1, 2), spacing=0.5).table()
        for _, rows in table.groupby("plane"):
            assert_only_the_bright_disk(rows)
        assert table["plane"].tolist() == [0, 1]


def test_a_threshold_on_a_second_derivative_goes_from_um_to_nm(viewer, tmp_path):
    pipeline = ne.Pipeline().add("c", "sharp_contours", unit="um", least_bend=BETWEEN)
    pipeline = reloaded(pipeline, tmp_path)
    assert_only_the_bright_disk(pipeline.run(DISKS, spacing=500, unit="nm")["c"].table(), 500)
    layer = pipeline.apply(viewer, viewer.add_image(DISKS, scale=(500, 500), units="nm"))["c"]
    assert layer.metadata["napari_edges"]["parameters"]["least_bend"] == pytest.approx(
        BETWEEN / 1e6
    )
    assert_only_the_bright_disk(layer.features, 500)


def test_curves_in_a_form(viewer, form_of, previewed_and_applied):
    viewer.add_image(DISKS, scale=(0.5, 0.5), units="um")
    form = form_of("sharp_contours", ne.Gaussian)
    form.sigma.value, form.least_bend.value = 1, BETWEEN
    preview, applied = previewed_and_applied(form)
    assert_allclose(np.hypot(*(preview.data[:, 0] - (20.3, 60)).T), 10, atol=0.1)
    assert_only_the_bright_disk(applied.features)


def test_curves_by_the_command(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", DISKS)
    flags = "--least-bend", BETWEEN, "--spacing", 0.5, "--out", tmp_path
    command("sharp-contours", tmp_path / "a.tif", *flags)
    assert_only_the_bright_disk(pandas.read_csv(tmp_path / "a.sharp-contours.csv"))


MOVIE = np.arange(5.0, dtype=np.float32)[:, None, None] * DISKS
DEPARTURES = np.arange(-2, 3)[:, None, None] * DISKS


def test_all_frames_from_python_lazily_and_in_a_recipe(tmp_path, small_blocks):
    pipeline = reloaded(ne.Pipeline().add("d", "departure", take="planes"), tmp_path)
    for given in (MOVIE, da.from_array(MOVIE, (1, 16, 16))):
        assert_allclose(departure(given, axes=(1, 2)), DEPARTURES, atol=1e-3)
        assert_allclose(pipeline.run(given)["d"], DEPARTURES, atol=1e-3)


@pytest.mark.parametrize("movie", [MOVIE, da.from_array(MOVIE, (1, 16, 16))], ids=["array", "lazy"])
def test_all_frames_in_a_form(viewer, form_of, previewed_and_applied, movie):
    viewer.add_image(movie, axis_labels=tuple("tyx"))
    for layer in previewed_and_applied(form_of("departure")):
        assert_allclose(np.asarray(layer.data), DEPARTURES, atol=1e-3)


def test_all_frames_by_the_command(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", MOVIE, imagej=True, metadata={"axes": "TYX"})
    command("departure", tmp_path / "a.tif", "--out", tmp_path)
    assert_allclose(tifffile.imread(tmp_path / "a.departure.tif"), DEPARTURES, atol=1e-3)


#: Areas of 4 and 16 pixels.
LABELS = np.zeros((20, 20), np.uint8)
LABELS[2:4, 2:4], LABELS[10:14, 10:14] = 1, 2


def test_a_table_from_python_and_in_a_recipe(tmp_path, small_blocks):
    table = ne.measure(LABELS)
    assert large_objects(table, least_area=10)["label"].tolist() == [2]
    pipeline = ne.Pipeline().add("all", "measure")
    pipeline = reloaded(
        pipeline.add("large", "large_objects", input="all", least_area=10), tmp_path
    )
    alone = ne.Pipeline().add("large", "large_objects", least_area=10)
    runs = pipeline.run(LABELS), pipeline.run(da.from_array(LABELS, 8)), script_of(pipeline)(LABELS)
    for results in (*runs, alone.run(table)):
        assert results["large"]["area"].tolist() == [16]


def test_a_table_in_a_form_follows_its_labels(viewer, form_of, previewed_and_applied, qtbot):
    labels = viewer.add_labels(LABELS.copy())
    table = ne.apply(viewer, labels, "measure")
    form = form_of("large_objects")
    assert form.image.choices == (table,)
    form.least_area.value = 10
    preview, applied = previewed_and_applied(form)
    for layer in (preview, applied):
        assert_array_equal(layer.data, [[11.5, 11.5]])
    labels.data = np.where(LABELS, LABELS, 3)
    qtbot.waitUntil(lambda: applied.features["area"].tolist() == [16, 380])


def test_a_table_by_the_command(tmp_path):
    (tmp_path / "tables").mkdir()
    ne.measure(LABELS).to_csv(tmp_path / "tables" / "a.csv", index=False)
    command("large-objects", tmp_path / "tables", "--least-area", 10, "--out", tmp_path)
    assert pandas.read_csv(tmp_path / "a.large-objects.csv")["area"].tolist() == [16]


def test_an_input_of_the_wrong_type_is_an_error(viewer):
    with pytest.raises(ne.InputError, match="result of edges, which is not a table"):
        ne.Pipeline().add("e", "edges").add("large", "large_objects", input="e")
    with pytest.raises(ne.InputError, match="does not hold a table"):
        ne.apply(viewer, viewer.add_image(TOP), "large_objects")
