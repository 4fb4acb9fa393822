"""The manual in a window of its own. Its pages are in the package, so it needs no network."""

import re
from collections.abc import Iterator
from pathlib import Path

from qtpy.QtCore import Qt, QUrl
from qtpy.QtGui import QDesktopServices, QTextBlock, QTextCharFormat, QTextCursor
from qtpy.QtWidgets import QDialog, QHBoxLayout, QPushButton, QTextBrowser, QVBoxLayout, QWidget

from ..plots.base import COOL

_PACKAGE = Path(__file__).parents[2]
#: A wheel has the pages, without their pictures, and a checkout has its docs.
PAGES = _PACKAGE / "manual" if (_PACKAGE / "manual").is_dir() else _PACKAGE.parents[1] / "docs"
CONTENTS = "index.md"

_PICTURE = re.compile(r"!\[[^\]]*\]\([^)]*\)")
_LINK_OUT_OF_THE_MANUAL = re.compile(r"\[([^\]]*)\]\(\.\./[^)]*\)")


class Manual(QDialog):
    """Its `text` shows one `page` at a time, and follows links to the others."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("The napari-edges manual")
        self.resize(720, 600)
        self.page = CONTENTS
        self._visited: list[tuple[str, int]] = []
        self.text = QTextBrowser()
        self.text.setOpenLinks(False)
        self.text.setStyleSheet("QTextBrowser { background: transparent; }")
        self.back, contents = QPushButton("Back"), QPushButton("Contents")
        buttons, rows = QHBoxLayout(), QVBoxLayout(self)
        for button in (self.back, contents):
            button.setAutoDefault(False)
            buttons.addWidget(button)
        buttons.addStretch()
        rows.addLayout(buttons)
        rows.addWidget(self.text)
        self.text.anchorClicked.connect(self._follow)
        self.back.clicked.connect(self._go_back)
        contents.clicked.connect(lambda: self._follow(QUrl(CONTENTS)))

    def go_to(self, place: str) -> None:
        """Show a place such as "objects.md#in-napari"."""
        page, _, anchor = place.partition("#")
        self.page = page or self.page
        try:
            markdown = (PAGES / self.page).read_text("utf-8")
        except OSError:
            markdown = "This page is missing from your installation."
        self.text.setMarkdown(_LINK_OUT_OF_THE_MANUAL.sub(r"\1", _PICTURE.sub("", markdown)))
        self._restyle()
        self.back.setEnabled(bool(self._visited))
        self.text.scrollToAnchor(anchor)

    def _restyle(self) -> None:
        """Qt gives headings no anchors, and links a blue that is lost on napari's dark theme."""
        link = QTextCharFormat()
        link.setForeground(COOL)
        for block in self._blocks():
            start = block.position()
            for part in block.textFormats():
                if part.format.anchorHref():
                    self._merge(start + part.start, part.length, link)
            shape = block.blockFormat()
            shape.setNonBreakableLines(False)  # Or code makes the page scroll sideways.
            if shape.headingLevel():
                heading = QTextCharFormat()
                heading.setAnchor(True)
                heading.setAnchorNames([anchor_of(block.text())])
                self._merge(start, 1, heading)
                shape.setTopMargin(16)
            QTextCursor(block).setBlockFormat(shape)

    def _blocks(self) -> Iterator[QTextBlock]:
        document = self.text.document()
        assert document is not None
        return map(document.findBlockByNumber, range(document.blockCount()))

    def _merge(self, start: int, length: int, style: QTextCharFormat) -> None:
        cursor = self.text.textCursor()
        cursor.setPosition(start)
        cursor.setPosition(start + length, QTextCursor.MoveMode.KeepAnchor)
        cursor.mergeCharFormat(style)

    def _follow(self, url: QUrl) -> None:
        if url.scheme():
            QDesktopServices.openUrl(url)
        elif (bar := self.text.verticalScrollBar()) is not None:
            self._visited.append((self.page, bar.value()))
            self.go_to(url.toString())

    def _go_back(self) -> None:
        page, position = self._visited.pop()
        self.go_to(page)
        if (bar := self.text.verticalScrollBar()) is not None:
            bar.setValue(position)


def anchor_of(heading: str) -> str:
    """As GitHub makes it."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def show_manual(beside: QWidget, place: str) -> Manual:
    """All the widgets of a window share one."""
    window = beside.window() or beside
    manual = window.findChild(Manual, options=Qt.FindChildOption.FindDirectChildrenOnly)
    manual = manual or Manual(window)
    manual.show()
    manual.raise_()
    manual.go_to(place)
    return manual
