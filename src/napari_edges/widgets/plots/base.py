"""What the small plots on a form share. They are painted by Qt, to keep up with a drag."""

from magicgui.widgets import Container, Widget
from qtpy.QtCore import QBuffer
from qtpy.QtGui import (
    QColor,
    QContextMenuEvent,
    QImage,
    QPaintDevice,
    QPainter,
    QPaintEvent,
    QPalette,
)
from qtpy.QtSvg import QSvgGenerator
from qtpy.QtWidgets import QMenu, QWidget

from ...core import files
from ...figures.formats import DOTS_PER_INCH, is_svg
from ..common.dialogs import ask_and_save_picture

#: Both can be told apart, and read on napari's dark and light themes.
COOL, WARM = QColor("#3d9be9"), QColor("#e8792b")
#: A PNG has so many pixels for each on the screen, and twice the resolution of a photograph.
_MAGNIFICATION, _DOTS_PER_METER = 6, round(2 * DOTS_PER_INCH / 0.0254)


class Plot(QWidget):
    """A drawing of fixed height in the theme's colors. `row` holds it on a form.

    Attributes
    ----------
    is_on_paper : bool
        True while it is drawn for a file, where handles and hints can be left out.
    """

    def __init__(self, name: str, height: int) -> None:
        super().__init__()
        self.setFixedHeight(height)
        self.is_on_paper = False
        self.row: Container[Widget] = Container(name=name, labels=False, gui_only=True)
        self.row.margins = (0, 0, 0, 0)
        self.row.native.layout().addWidget(self)
        self.menu = QMenu(self)
        self.menu.addAction("Save plot…", self.ask_and_save)

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def ink(self, opacity: float = 1.0) -> QColor:
        themed = self.palette().color(QPalette.ColorRole.WindowText)
        color = QColor("black") if self.is_on_paper else themed
        color.setAlphaF(opacity)
        return color

    def paintEvent(self, a0: QPaintEvent | None) -> None:
        self._paint(self, self.ink(0.06))

    def contextMenuEvent(self, a0: QContextMenuEvent | None) -> None:
        if a0:
            self.menu.popup(a0.globalPos())

    def save(self, path: files.FilePath) -> None:
        """Write it as it is shown, but in black on white, as PNG or SVG by the path's ending."""
        content = QBuffer()
        self.is_on_paper = True
        try:
            (self._write_svg if is_svg(path) else self._write_png)(content)
        finally:
            self.is_on_paper = False
        with files.replacing(path) as partial:
            partial.write_bytes(content.data().data())

    def ask_and_save(self) -> None:
        ask_and_save_picture(self, "plot", self.save)

    def _write_svg(self, content: QBuffer) -> None:
        drawing = QSvgGenerator()
        drawing.setOutputDevice(content)
        drawing.setTitle(self.row.name.replace("_", " "))
        drawing.setDescription("Drawn by napari-edges")
        drawing.setResolution(2 * DOTS_PER_INCH // _MAGNIFICATION)
        drawing.setSize(self.size())
        drawing.setViewBox(self.rect())
        self._paint(drawing, QColor("white"))

    def _write_png(self, content: QBuffer) -> None:
        image = QImage(self.size() * _MAGNIFICATION, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(_MAGNIFICATION)
        self._paint(image, QColor("white"))
        image.setDotsPerMeterX(_DOTS_PER_METER)
        image.setDotsPerMeterY(_DOTS_PER_METER)
        image.save(content, "PNG")

    def _paint(self, device: QPaintDevice, background: QColor) -> None:
        with QPainter(device) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), background)
            font = self.font()
            font.setPixelSize(11)
            painter.setFont(font)
            painter.setPen(self.ink())
            self.draw(painter)
