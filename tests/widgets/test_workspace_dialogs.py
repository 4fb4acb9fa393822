"""Workspaces from the File menu and by a drop. A window takes seconds, so the tests share one."""

import numpy as np
import pytest
import tifffile
from outlined import model_for
from qtpy.QtWidgets import QFileDialog, QMessageBox
from workspaces import DISKS, NAME

import napari_edges as ne
from napari_edges.viewer.graph.provenance import LINKS

TRAIN = "Train (napari-edges)"


@pytest.fixture
def viewer(shared_viewer):
    yield shared_viewer
    shared_viewer.layers.clear()


@pytest.fixture
def user(monkeypatch):
    """Gives each dialog the next of its `answers`, and notes what it has `seen`."""

    class User:
        def __init__(self):
            self.answers, self.seen = [], []

        def choose(self, _parent, _title, offered, *_):
            self.seen.append(offered)
            return str(self.answers.pop(0)), ""

        def click(self, box):
            self.seen.append(f"{box.text()} {box.informativeText()}")
            answer = self.answers.pop(0)
            next(each for each in box.buttons() if answer in each.text()).click()

    user = User()
    monkeypatch.setattr(QFileDialog, "getSaveFileName", user.choose)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", user.choose)
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *x: user.choose(*x)[0])
    monkeypatch.setattr(QMessageBox, "exec", lambda box: user.click(box))
    yield user
    assert not user.answers


@pytest.fixture
def saved(viewer, tmp_path):
    """A workspace of an image and its result, which have left the viewer."""
    tifffile.imwrite(tmp_path / "a.tif", DISKS)
    ne.apply(viewer, *viewer.open(tmp_path / "a.tif"), "threshold", level=100)
    ne.save_workspace(viewer, tmp_path / NAME)
    viewer.layers.clear()
    return tmp_path / NAME


def from_menu(viewer, title):
    menus = filter(None, (action.menu() for action in viewer.window.file_menu.actions()))
    (action,) = (x for menu in menus for x in menu.actions() if x.text().startswith(title))
    action.trigger()


def test_the_menu_saves_beside_the_image_and_then_offers_what_is_open(viewer, user, saved):
    viewer.open(saved.with_name("a.tif"))
    user.answers = [saved.with_name("b"), saved, ""]
    from_menu(viewer, "Save Workspace")
    assert user.seen == [str(saved.with_name("a.edges-workspace"))]
    assert saved.with_name("b.edges-workspace").exists()
    viewer.layers.clear()
    from_menu(viewer, "Open Workspace")
    from_menu(viewer, "Save Workspace")
    assert (len(viewer.layers), user.seen[-1]) == (2, str(saved))


def test_a_dropped_workspace_asks_for_a_moved_image(viewer, user, saved, tmp_path):
    (tmp_path / "raw").mkdir()
    moved = (tmp_path / "a.tif").rename(tmp_path / "raw" / "a.tif")
    user.answers = ["Find the file", "", "Cancel"]
    viewer.open(saved, plugin=None)
    assert "a.tif is no longer in" in user.seen[0]
    assert not viewer.layers
    user.answers = ["Open without it", "Find the folder", moved.parent]
    viewer.open(saved, plugin=None)
    viewer.open(saved, plugin=None)
    assert [each in LINKS for each in viewer.layers] == [False, False, True]
    assert viewer.layers[1].source.path == str(moved.resolve())


def test_a_changed_image_is_used_on_request(viewer, user, saved):
    tifffile.imwrite(saved.with_name("a.tif"), DISKS // 2)
    user.answers = ["Use it as it is"]
    viewer.open(saved, plugin=None)
    assert [int(each.data.max()) for each in viewer.layers] == [100, 1]
    assert viewer.layers[1].metadata["napari_edges"]["out_of_date"]


def test_failures_are_told_in_a_dialog(viewer, user, saved):
    saved.write_bytes(saved.read_bytes()[:-99])
    viewer.add_image(DISKS)
    user.answers = ["OK", saved.parent / "nowhere" / NAME, "OK"]
    viewer.open(saved, plugin=None)
    from_menu(viewer, "Save Workspace")
    assert user.seen[0].startswith(f"Cannot open {NAME}. It is cut short")
    assert "there is no folder" in user.seen[2]
    assert len(viewer.layers) == 1


def test_train_gets_its_model_and_its_images_back_and_no_preview_is_saved(viewer, wait, tmp_path):
    images = [viewer.add_image(np.roll(DISKS, n), name=name) for n, name in enumerate("abc")]
    _, train = viewer.window.add_plugin_dock_widget("napari-edges", "Train")
    train.image.value, train.channels.value, train.model.value = (
        images[2],
        [images[1]],
        model_for(2),
    )
    train.draw_box()
    wait(train)
    with pytest.warns(UserWarning, match="is only a preview"):
        ne.save_workspace(viewer, tmp_path / NAME)
    viewer.window.remove_dock_widget(train.native)
    viewer.layers.clear()

    _, b, c, _, boxes = ne.open_workspace(viewer, tmp_path / NAME)
    train = viewer.window.dock_widgets[TRAIN]
    assert (train.image.value, list(train.channels.value)) == (c, [b])
    assert (train.model.value, train.draw_box()) == (model_for(2), boxes)
    wait(train)
    viewer.window.remove_dock_widget(train.native)
