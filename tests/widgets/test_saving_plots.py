from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from qtpy.QtCore import QPoint
from qtpy.QtGui import QColor, QContextMenuEvent, QPalette
from qtpy.QtWidgets import QApplication, QFileDialog

from napari_edges.widgets.common import dialogs
from napari_edges.widgets.plots.distribution import DistributionPlot

SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture
def plot(qtbot, monkeypatch):
    monkeypatch.setattr(dialogs, "update_save_history", lambda path: None)
    plot = DistributionPlot("widths")
    qtbot.addWidget(plot.row.native)
    palette = plot.palette()
    palette.setColor(QPalette.ColorRole.WindowText, QColor("white"))
    plot.setPalette(palette)
    plot.resize(300, plot.height())
    plot.show_bars("<b>A & B</b>", "µm", (0, 2), [1, 2], [(1, 0, 0), (0, 0, 1)])
    return plot


def answer(monkeypatch, path, kind=""):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), kind))


def test_a_png_is_black_on_white_whatever_the_theme(plot, tmp_path):
    plot.save(tmp_path / "plot.png")
    with Image.open(tmp_path / "plot.png") as image:
        pixels, dpi = np.asarray(image.convert("RGB")), image.info["dpi"]
    assert dpi == pytest.approx((600, 600), abs=0.1)
    assert pixels.shape == (6 * 112, 6 * 300, 3)
    assert (pixels[0, 0] == 255).all()
    assert (pixels[:100] == 0).all(axis=-1).any()  # The title.
    red, blue = ((pixels == color).all(axis=-1).sum() for color in ((255, 0, 0), (0, 0, 255)))
    assert blue / red == pytest.approx(2, rel=0.01)
    assert plot.ink() == QColor("white")


def test_an_svg_has_shapes_and_text(plot, tmp_path):
    plot.save(tmp_path / "plot.SVG")
    root = ElementTree.parse(tmp_path / "plot.SVG").getroot()
    assert {"<b>A & B</b>", "µm"} <= {each.text for each in root.iter(f"{SVG}text")}
    assert {"#ff0000", "#0000ff", "#ffffff"} <= {each.get("fill") for each in root.iter()}
    assert not list(root.iter(f"{SVG}image"))


def test_another_ending_is_refused(plot, tmp_path):
    with pytest.raises(ValueError, match=r"\.png or \.svg"):
        plot.save(tmp_path / "plot.pdf")
    assert not list(tmp_path.iterdir())


def test_the_menu_saves_in_the_chosen_format(plot, tmp_path, monkeypatch):
    answer(monkeypatch, tmp_path / "widths", "SVG (*.svg)")
    QApplication.sendEvent(
        plot, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, QPoint(), QPoint())
    )
    assert plot.menu.isVisible()
    plot.menu.hide()
    (action,) = plot.menu.actions()
    action.trigger()
    assert ElementTree.parse(tmp_path / "widths.svg").getroot().tag == f"{SVG}svg"


def test_a_failure_is_told(plot, tmp_path, monkeypatch):
    answer(monkeypatch, tmp_path / "gone" / "plot.png")
    told = []
    monkeypatch.setattr(dialogs, "show_warning", told.append)
    plot.ask_and_save()
    assert "there is no folder" in told[0]
