"""What the widgets in the manifest share."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from magicgui.widgets import Container, Widget
from napari.components import ViewerModel
from napari.layers import Layer
from napari.utils.notifications import show_warning

from ...core.errors import EXPECTED, InputError
from ...core.parameters import Parameter
from ...viewer.inputs.lookup import unproxied
from ...viewer.inputs.source import LayerSource
from ...viewer.internals import enter_gl_context, main_window
from .advanced import Advanced
from .axes import AxesTable
from .background import Background, ProgressRow
from .docking import TabJoiner
from .layout import flat_button
from .manual import CONTENTS, show_manual
from .notes import note, sentence
from .open_file import Opening
from .picker import LayerPicker


class Panel(Container[Widget]):
    """Works on a viewer in the background, with a `progress` bar and a `status` line.

    A form puts `advanced` below its main controls, and folds the rest into it. That row
    also has `help`, which opens the manual.
    """

    _manual_page = CONTENTS

    def __init__(self, viewer: ViewerModel, **options: Any) -> None:
        super().__init__(**options)
        self._viewer: ViewerModel = unproxied(viewer)
        self._background = Background(self.native)
        if (window := main_window(self._viewer)) is not None:
            self._tab_joiner = TabJoiner(self.native, window)
            self._viewer.layers.events.removing.connect(self._before_removal)
        self.status, self.progress = note("status"), ProgressRow(self._background)
        self.status.visible = False
        self.help = flat_button("Help")
        self.help.setToolTip("Open this widget's page of the manual.")
        self.help.clicked.connect(self._show_manual)
        self.advanced = Advanced(beside=self.help)

    @property
    def busy(self) -> bool:
        """Whether any work is still going on in the background."""
        return self._background.busy

    def _show_manual(self) -> None:
        show_manual(self.native, self._manual_page)

    def _before_removal(self) -> None:
        enter_gl_context(self._viewer)

    @contextmanager
    def _reporting_errors(self) -> Iterator[None]:
        """End a block at an error, or at the result of canceled work, and say so."""
        try:
            yield
        except CancelledError:
            self._report("Canceled.")
        except EXPECTED as error:
            self._show_error(error)

    def _show_error(self, reason: object) -> None:
        self._report(sentence(reason))
        show_warning(sentence(reason))

    def _report(self, status: str) -> None:
        self.status.value, self.status.visible = status, bool(status)


class ImagePanel(Panel):
    """Has a choice of layer, a row for each of its axes, and a `summary` of how it is taken."""

    _no_input = "Open an image to begin, with the button above or from File > Open Sample."

    def __init__(self, viewer: ViewerModel, takes: Parameter) -> None:
        super().__init__(viewer)
        self._picker, self._axes = LayerPicker(self._viewer, takes), AxesTable()
        self.summary = note("summary")
        self.summary.label = "taken as"
        #: The layers that the work in the background is on.
        self._reading: list[Layer] = []

    def _follow_picker(self) -> None:
        """Call this once the form is laid out."""
        Opening(self._viewer, self._picker).place_on(self)
        self._axes.place_on(self, self.advanced)
        self._picker.changed.connect(self._read_layer)
        self._picker.touched.connect(self._review_layer)
        self._viewer.layers.events.removed.connect(self._stop_if_source_left)
        self.changed.connect(self._refresh)
        self._read_layer()

    def _refresh(self) -> None:
        """Follow a change of a control or of the layer."""
        try:
            self.summary.value = self._axes.summary(self._source())
        except EXPECTED as error:
            self.summary.value = sentence(error)

    def _suit_layer(self) -> None:
        """For a widget to set controls from a layer that has just been chosen."""

    def _source(self) -> LayerSource:
        if (source := self._picker.source) is None:
            raise InputError(self._no_input)
        return source

    def _read_layer(self) -> None:
        try:
            self._axes.read(self._source())
        except EXPECTED:  # `_refresh` will say why.
            self._axes.read(None)
        self._suit_layer()
        self._refresh()

    def _review_layer(self) -> None:
        # There are no rows while the channels do not match, which a move can mend.
        if self._axes.rows:
            self._refresh()
        else:
            self._read_layer()

    def _stop_if_source_left(self, event: Any) -> None:
        if event.value in self._reading:  # So too when the viewer is closed.
            self._background.cancel()
