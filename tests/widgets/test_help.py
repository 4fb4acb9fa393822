"""Each widget's link to the manual, which is shown from the package."""

import pkgutil
import re
from pathlib import Path

import pytest
from npe2 import PluginManifest
from qtpy.QtCore import QPoint, QUrl

from napari_edges.widgets.common.manual import PAGES, Manual, anchor_of
from napari_edges.widgets.docks.looks import WaysToLook

MANIFEST = PluginManifest.from_file(Path(__file__).parents[2] / "napari.yaml").contributions
CLASSES = {command.id: command.python_name for command in MANIFEST.commands}


@pytest.mark.parametrize("widget", MANIFEST.widgets, ids=lambda each: each.display_name)
def test_the_page_and_the_heading_of_each_widget_exist(widget):
    page, _, anchor = pkgutil.resolve_name(CLASSES[widget.command])._manual_page.partition("#")
    prose = re.sub(r"```.*?```", "", (PAGES / page).read_text("utf-8"), flags=re.DOTALL)
    assert anchor in ["", *map(anchor_of, re.findall(r"^#+ (.*)", prose, re.MULTILINE))]


def test_help_opens_at_the_heading_and_follows_links(open_form):
    form = open_form(WaysToLook)
    form.help.click()
    manual = form.native.findChild(Manual)
    page = manual.page
    manual.resize(600, 200)
    form.help.click()
    assert form.native.findChildren(Manual) == [manual]
    assert manual.text.cursorForPosition(QPoint(10, 4)).block().text() == "Ways to look"
    manual.text.anchorClicked.emit(QUrl("upgrading.md"))
    assert manual.text.toPlainText().startswith("Upgrading")
    manual.back.click()
    assert (manual.page, manual.back.isEnabled()) == (page, False)
    manual.close()
