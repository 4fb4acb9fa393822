"""What the small plots on a form share. They are painted by Qt, to keep up with a drag."""

from magicgui.widgets import Container, Widget
from qtpy.QtGui import QColor, QPainter, QPaintEvent, QPalette
from qtpy.QtWidgets import QWidget

#: Both can be told apart, and read on napari's dark and light themes.
COOL, WARM = QColor("#3d9be9"), QColor("#e8792b")


class Plot(QWidget):
    """A drawing of fixed height in the theme's colors. `row` holds it on a form."""

    def __init__(self, name: str, height: int) -> None:
        super().__init__()
        self.setFixedHeight(height)
        self.row: Container[Widget] = Container(name=name, labels=False, gui_only=True)
        self.row.margins = (0, 0, 0, 0)
        self.row.native.layout().addWidget(self)

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def ink(self, opacity: float = 1.0) -> QColor:
        color = self.palette().color(QPalette.ColorRole.WindowText)
        color.setAlphaF(opacity)
        return color

    def paintEvent(self, a0: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), self.ink(0.06))
            font = painter.font()
            font.setPixelSize(11)
            painter.setFont(font)
            painter.setPen(self.ink())
            self.draw(painter)
