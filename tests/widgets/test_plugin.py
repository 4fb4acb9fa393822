"""The installed plugin in a real napari window. Each window takes seconds, so there are few."""

import runpy
from pathlib import Path

import napari
import numpy as np
import pytest
from npe2 import PluginManifest
from numpy.testing import assert_allclose, assert_array_equal
from skimage.data import coins

import napari_edges as ne
from napari_edges.viewer.preview.previewer import Previewer

ROOT = Path(__file__).parents[2]

WIDGETS = {
    "Find edges": lambda image: ne.edges(image, channel_axis=-1),
    "Lagrange masks": lambda image: ne.edges(image, ne.Lagrange(), channel_axis=-1),
    "Rotation-averaged filters": lambda image: ne.edges(
        image, ne.RotationAveraged(), channel_axis=-1
    ),
    "Shen-Castan": lambda image: ne.edges(image, ne.ShenCastan(), channel_axis=-1),
    "Deriche color edges": lambda image: ne.edges(image, ne.Deriche(), channel_axis=-1),
    "Shock filters": lambda image: ne.shock(image, channel_axis=-1),
    "Boundaries": lambda image: ne.boundaries(image, rgb=True, channel_axis=-1),
    "Masks": lambda image: ne.correlate(image, "box", channel_axis=-1),
}
MENUS = {
    "Filter > Edges": ["Start here", *list(WIDGETS)[:6]],
    "Segment": ["Start here", "Objects", "Boundaries", "Lines", "Outline", "Train"],
    "Measure": ["Start here", "Measure", "Contours", "Calipers", "Pipeline"],
    "Filter > Edges > Toolbox": ["Prepare", "Masks", "Compare", "Ways to look"],
}


@pytest.fixture
def viewer(qapp):
    # napari's own fixture would hide the installed plugins.
    viewer = napari.Viewer()
    yield viewer
    viewer.close()


def test_the_installed_manifest_is_the_one_in_the_repository():
    installed = PluginManifest.from_distribution("napari-edges")
    assert installed.contributions == PluginManifest.from_file(ROOT / "napari.yaml").contributions
    names = [widget.display_name for widget in installed.contributions.widgets]
    assert names == list(dict.fromkeys(name for each in MENUS.values() for name in each))


def test_each_widget_opens_from_the_layers_menu_and_works_on_the_first_click(viewer, click):
    (tissue,) = viewer.open_sample("napari-edges", "tissue")
    actions = {}
    for path, names in MENUS.items():
        menu = viewer.window.layers_menu
        for title in path.split(" > "):
            (menu,) = (action.menu() for action in menu.actions() if action.text() == title)
        ours = [action for action in menu.actions() if action.text().endswith("(napari-edges)")]
        assert [action.text() for action in ours] == [f"{name} (napari-edges)" for name in names]
        assert path == "Measure" or menu.actions()[0] is ours[0]  # napari has its own in that.
        actions |= dict(zip(names, ours, strict=True))
    for name, expected in WIDGETS.items():
        viewer.layers.selection.active = tissue
        actions[name].trigger()
        form = viewer.window.dock_widgets[f"{name} (napari-edges)"]
        click(form)
        assert_array_equal(viewer.layers[-1].data, expected(tissue.data))
        viewer.window.remove_dock_widget(form.native)


def test_results_are_drawn_as_they_should_be(viewer, click):
    image = np.zeros((32, 32, 3), np.uint8)
    image[:, :16], image[:, 16:] = (200, 0, 0), (0, 100, 0)
    layer = viewer.add_image(image, scale=(2, 3), translate=(40, -70))

    def colors():
        pixels = viewer.export_figure(scale_factor=4, flash=False)[..., :3]
        row = pixels[len(pixels) // 2]
        return [tuple(row[int(len(row) * (x + 0.5) / 32)].tolist()) for x in (4, 15, 27)]

    ne.apply(viewer, layer, "shock")
    assert colors() == [(200, 0, 0), (200, 0, 0), (0, 100, 0)]
    _, form = viewer.window.add_plugin_dock_widget("napari-edges", "Deriche color edges")
    form.image.value = layer
    click(form)
    assert colors() == [(200, 0, 0), (0, 224, 0), (0, 100, 0)]


def test_the_form_fits_a_laptop_with_five_axes_and_a_long_name(viewer, click, qtbot):
    viewer.add_image(np.zeros((2, 3, 2, 9, 9)), name="long " * 40, axis_labels=tuple("tzcyx"))
    dock, form = viewer.window.add_plugin_dock_widget("napari-edges", "Deriche color edges")
    click(form)
    assert dock.minimumSizeHint().width() <= 360
    viewer.window.resize(1200, 680)
    qtbot.wait(50)
    assert form.native.window().height() == 680
    assert form.apply.native.visibleRegion().boundingRect() == form.apply.native.rect()


def test_the_preview_covers_the_canvas_and_ends_with_its_widget(viewer, wait, qtbot, monkeypatch):
    viewer.window.resize(1100, 700)
    source = viewer.add_image(np.stack([coins(), coins()[::-1]]), scale=(1, 2, 3))
    dock, form = viewer.window.add_plugin_dock_widget("napari-edges", "Find edges")
    form.preview.native.click()
    viewer.scene.camera.zoom, viewer.scene.camera.center = 3, (200, 700)
    qtbot.wait(50)  # For the dock to take its place.
    viewer.screenshot(flash=False)  # napari finds the corners as it draws.
    wait(form)
    _, layer = viewer.layers
    first = layer.translate / layer.scale
    corners = np.array([first, first + layer.data.shape - 1])
    assert_allclose(corners[:, 1:], source.corner_pixels[:, 1:], atol=1)

    dock.destroyOnClose()
    wait(form)
    requests = []
    monkeypatch.setattr(Previewer, "answer", requests.append)
    viewer.dims.set_current_step(0, 1)
    wait(form)
    assert (list(viewer.layers), requests) == ([source], [])


def test_the_tutorials_widgets_fit_a_laptop_as_tabs(viewer, wait, qtbot):
    viewer.open_sample("napari-edges", "cell")
    viewer.window.resize(1300, 700)
    docks = []
    for name in ("Objects", "Measure", "Pipeline"):
        dock, form = viewer.window.add_plugin_dock_widget("napari-edges", name)
        wait(form)
        qtbot.wait(50)
        docks.append(dock)
    window = form.native.window()
    assert window.height() == 700
    assert set(window.tabifiedDockWidgets(dock)) == set(docks[:2])
    assert form.save.native.visibleRegion().boundingRect() == form.save.native.rect()


def test_a_dropped_recipe_opens_no_other_window(viewer, wait, qtbot, qapp):
    viewer.open_sample("napari-edges", "cell")
    before = {each for each in qapp.topLevelWidgets() if each.isVisible()}
    viewer.open(ROOT / "examples" / "nuclei.edges.json", plugin="napari-edges")
    wait(viewer.window.dock_widgets["Pipeline (napari-edges)"])
    qtbot.wait(50)
    assert len(viewer.layers) == 3
    assert {each for each in qapp.topLevelWidgets() if each.isVisible()} == before


def test_results_with_no_marks_can_be_drawn_in_3d(viewer, wait):
    flat = viewer.add_image(np.ones((20, 30)), contrast_limits=(0, 1))
    viewer.add_shapes([[(5, 2), (5, 25)]], shape_type="line")
    viewer.dims.ndisplay = 3
    ne.apply(viewer, flat, "edge_points")
    _, contours = viewer.window.add_plugin_dock_widget("napari-edges", "Contours")
    contours.preview.value = True
    wait(contours)
    wait(viewer.window.add_plugin_dock_widget("napari-edges", "Calipers")[1])
    drawn = [layer for layer in viewer.layers if isinstance(layer, napari.layers.Vectors)]
    assert len(drawn) == 3
    assert not any(layer.data.any() for layer in drawn)
    assert viewer.screenshot(flash=False)[..., :3].any()


def test_the_samples_open_with_their_axes(viewer):
    (cell,) = viewer.open_sample("napari-edges", "cell")
    assert ne.apply(viewer, cell, "edges").metadata["napari_edges"]["spacing"] == (0.107, 0.107)
    (beads,) = viewer.open_sample("napari-edges", "beads")
    assert ne.apply(viewer, beads, "edges").metadata["napari_edges"]["axes"] == (0, 1, 2)


def test_with_a_display_the_demo_shows_a_result_of_each_family(qapp, wait):
    viewer = runpy.run_path(ROOT / "examples" / "demo.py")["open_viewer"]()
    try:
        wait(viewer.window.dock_widgets["Deriche color edges (napari-edges)"])
        names = " ".join(layer.name for layer in viewer.layers)
    finally:
        viewer.close()
    for family in ("Lagrange", "Rotation-averaged", "Shen-Castan", "Deriche", "Shock"):
        assert family in names


def test_closing_a_widget_or_the_viewer_in_mid_run_does_no_harm(qapp, qtbot, wait):
    viewer = napari.Viewer()
    viewer.open_sample("napari-edges", "cell")
    dock, closed = viewer.window.add_plugin_dock_widget("napari-edges", "Shock filters")
    closed.run()
    dock.destroyOnClose()
    wait(closed)
    assert [layer.name for layer in viewer.layers] == ["cell", "shock: cell"]

    _, form = viewer.window.add_plugin_dock_widget("napari-edges", "Shen-Castan")
    form.run()
    form.preview.value = True
    qtbot.wait(1)
    viewer.close()
    qtbot.wait(300)  # pytest-qt fails the test on any error in the event loop.
    assert len(viewer.layers) == 0
