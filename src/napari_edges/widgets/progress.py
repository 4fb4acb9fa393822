"""A progress bar with a Cancel button."""

from magicgui.widgets import Container, ProgressBar, PushButton, Widget

from .background import Background

_STEPS = 100


class ProgressRow(Container[Widget]):
    """Shows a `bar` and `cancel` while some background work goes on, and hides otherwise."""

    def __init__(self, background: Background) -> None:
        self._background = background
        self.bar = ProgressBar(name="bar", min=0, max=0)
        self.cancel = PushButton(name="cancel", text="Cancel")
        super().__init__(
            widgets=[self.bar, self.cancel],
            layout="horizontal",
            labels=False,
            name="progress",
            gui_only=True,
            visible=False,
        )
        self.margins = (0, 0, 0, 0)
        self.cancel.clicked.connect(background.cancel)
        background.progressed.connect(self._show_progress)

    def _show_progress(self) -> None:
        done = round(_STEPS * self._background.fraction)
        # Without a maximum the bar only shows activity, as it must while reading or compiling.
        self.bar.max = _STEPS if done else 0
        self.bar.value = done
        self.visible = self._background.busy
