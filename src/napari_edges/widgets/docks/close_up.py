"""A form that shows a patch of the image before and after its filter."""

from concurrent.futures import Future

import numpy as np
from magicgui.widgets import Widget
from napari.components import ViewerModel

from ...core.errors import EXPECTED
from ...core.operator import Operator
from ...viewer.graph.call import Call
from ...viewer.preview.close_up import CloseUp
from ...viewer.preview.request import MAX_PIXELS
from ..common.background import Background, single_shot
from ..common.layout import hide_label
from ..operator_form.form import OperatorForm
from ..plots.before_after import BeforeAfter, Patches

_REST_MILLISECONDS = 40
#: More than this is read only while the preview is on.
_UNASKED_PIXELS = 512**2


class CloseUpForm(OperatorForm):
    """Its `close_up` follows the controls and the middle of the view."""

    def __init__(self, viewer: ViewerModel, operator: Operator) -> None:
        self.close_up = BeforeAfter()
        self._wanted: CloseUp | None = None
        super().__init__(viewer, [operator])
        hide_label(self.close_up.row)
        self._looking = Background(self.native)
        self._rested = single_shot(self.native, _REST_MILLISECONDS, self._look)
        self._live.asked.connect(self._look_soon)

    @property
    def busy(self) -> bool:
        return super().busy or self._rested.isActive() or self._looking.busy

    def _above_footer(self) -> list[Widget]:
        return [self.close_up.row]

    def _look_soon(self) -> None:
        self._rested.start()

    def _look(self) -> None:
        wanted, reason = None, "Before and after"
        try:
            if self.native.isVisible():
                source = self._source()
                overrides = self._axes.overrides(source)
                call = Call.on(source, self._operator, self._parameters(), overrides)
                wanted = CloseUp.of(self._viewer, call)
        except EXPECTED:  # The summary, the preview or Apply says why.
            pass
        if wanted and wanted.pixels_read > MAX_PIXELS:
            wanted, reason = None, "These settings reach too far for a close-up."
        if wanted and not self._live.control.value:
            in_memory = all(isinstance(layer.data, np.ndarray) for layer in self._picker.layers)
            if not in_memory or wanted.pixels_read > _UNASKED_PIXELS:
                wanted, reason = None, "Check Preview to see before and after."
        if wanted is None:
            self._looking.cancel()
            self.close_up.show_patches(None, reason)
        elif wanted != self._wanted:
            self._looking.cancel()
            self._looking.start(wanted.compute, self._show_patches)
        self._wanted = wanted

    def _show_patches(self, future: Future[Patches]) -> None:
        if not future.cancelled():
            try:
                self.close_up.show_patches(future.result())
            except EXPECTED:
                self.close_up.show_patches(None, "Before and after")
