"""The role and pixel size of each axis of a layer, for the user to see and correct."""

from typing import Any

from magicgui.widgets import ComboBox, Container, Widget

from ...core.axes import NO_OVERRIDES, Overrides, Use
from ...core.errors import InputError
from ...core.layout import Layout
from ...viewer.inputs.geometry import symbol
from ...viewer.inputs.source import LayerSource
from ..controls.factory import tooltip
from ..controls.numbers import Number
from .advanced import Advanced

SPACE, STACK, CHANNELS = "space", "stack", "channels"
_ROLES = {Use.FILTERED: SPACE, Use.STACKED: STACK, Use.COMBINED: CHANNELS}
PLANES, VOLUME = "plane by plane", "as a volume"

_ROLES_HELP = (
    "Axes in space are filtered. A stack, such as time, holds separate images that never mix. "
    "Channels are taken together as one multispectral image."
)
_SIZE_HELP = "The pixel size, from the layer's transform. Changing it here does not move the layer."
_STACK_HELP = "Filter each plane on its own, or find surfaces in three dimensions."


class _AxisRow(Container[Widget]):
    """One axis: its `role`, and its pixel `size` while it is in space."""

    def __init__(self, source: LayerSource, axis: int, role: str) -> None:
        roles = [SPACE, STACK] if source.rgb else [SPACE, STACK, CHANNELS]
        self.role = ComboBox(name="role", value=role, choices=roles, tooltip=tooltip(_ROLES_HELP))
        self.size = Number(
            source.geometry.sizes[axis],
            min=0,
            unit=symbol(source.geometry.common_units[axis]),
            arrows=False,
            name="size",
            tooltip=tooltip(_SIZE_HELP),
        )
        self._own_role, self.own_size = role, self.size.value
        super().__init__(
            widgets=[self.role, self.size],
            layout="horizontal",
            labels=False,
            name=f"axis_{axis}",
            label=f"axis {source.geometry.axis_labels[axis]} ({source.shape[axis]})",
        )
        self.margins = (0, 0, 0, 0)
        self.role.changed.connect(self._show_size)
        self._show_size()

    def is_changed(self) -> bool:
        is_typed = self.role.value == SPACE and self.size.value != self.own_size
        return bool(is_typed or self.role.value != self._own_role)

    def _show_size(self) -> None:
        self.size.visible = self.role.value == SPACE


class AxesTable:
    """A row for each axis, and `stack`, a shortcut to the role of the likeliest depth axis."""

    def __init__(self) -> None:
        self.rows: list[_AxisRow] = []
        self.stack = ComboBox(name="stack", choices=[PLANES, VOLUME], tooltip=tooltip(_STACK_HELP))
        self.stack.changed.connect(self._set_depth_role)
        self._depth: _AxisRow | None = None
        self._notice, self._offers_volumes = "", True

    def place_on(self, form: Container[Widget], advanced: Advanced) -> None:
        """Keep the rows in a form's fold, from the next `read` on."""
        self._form, self._advanced = form, advanced

    def offer_volumes(self, offered: bool) -> None:
        """Without them, a stack is taken plane by plane and the shortcut is hidden."""
        self._offers_volumes = offered
        if not offered:
            self.stack.value = PLANES
        self._show_depth_role()

    def read(self, source: LayerSource | None) -> None:
        """Make new rows, which start from what the layer says."""
        for row in self.rows:
            row.hide()  # Or Qt, if it has yet to show the row, opens it as a window.
            self._advanced.release(row)
            self._form.remove(row.name)
        self.rows, self._depth, self._notice = [], None, ""
        if source is not None and source.value is None:
            axes = range(len(source.shape))
            # If the labels leave nothing to filter, the user will have to say.
            meta = source.own_meta() or source.described()
            self._notice = meta.notice
            self.rows = [_AxisRow(source, a, _ROLES[meta.axes[a].use]) for a in axes]
            depth = meta.likely_depth([a for a in axes if source.shape[a] > 1])
            is_scan = depth in meta.plane  # One of Z and X has no volume to offer.
            if depth is not None and len(self.rows) > 2 and not is_scan:
                self._depth = self.rows[depth]
                self._depth.role.changed.connect(self._show_depth_role)
        for row in self.rows:
            self._form.insert(self._form.index(self._advanced), row)
            self._advanced.fold_one(row, row.is_changed)
        self._show_depth_role()

    def with_role(self, role: str) -> list[int]:
        return [axis for axis, row in enumerate(self.rows) if row.role.value == role]

    def overrides(self, source: LayerSource) -> Overrides:
        """What the rows say."""
        if source.value is not None:
            return NO_OVERRIDES
        space, channels = self.with_role(SPACE), self.with_role(CHANNELS)
        if not 1 <= len(space) <= 3:
            raise InputError(f"one to three axes must have the role 'space', not {len(space)}")
        if len(channels) > 1:
            raise InputError(
                "only one axis can have the role 'channels'", "make the others 'stack'"
            )
        sizes: list[Any] = [self.rows[axis].size.value for axis in space]
        if min(sizes) <= 0:
            raise InputError(f"a pixel size must be above 0, got {min(sizes):g}")
        # Sizes that nobody has changed stay the layer's, so that the result follows a new scale.
        is_typed = any(self.rows[axis].size.value != self.rows[axis].own_size for axis in space)
        spacing = tuple(sizes) if is_typed else None
        return Overrides(tuple(space), spacing, channels[0] if channels else None)

    def layout(self, source: LayerSource) -> Layout:
        return source.meta(self.overrides(source)).layout()

    def summary(self, source: LayerSource) -> str:
        """In a sentence or two, how the layer will be taken."""
        if source.value is not None:
            return f"The {source.value.type.name} that it holds."
        meta = source.meta(self.overrides(source))
        layout, apart = meta.layout(), meta.stacked_channels
        what = ("line", "plane", "volume")[len(layout.axes) - 1]
        text = f"One {what}" if layout.frames == 1 else f"{layout.frames} separate {what}s"
        if layout.channels > 1:
            text += " in color" if source.rgb else f" of {layout.channels} channels"
        if apart not in (None, source.known.repeated) and layout.shape[apart or 0] > 1:
            text += f", with {layout.shape[apart or 0]} channels among them"
        notice = self._notice if len(layout.axes) == 2 else ""
        return " ".join(filter(None, [f"{text}.", notice, source.doubt_about(layout.axes)]))

    def _set_depth_role(self, choice: str) -> None:
        if self._depth is not None:
            self._depth.role.value = SPACE if choice == VOLUME else STACK

    def _show_depth_role(self) -> None:
        self.stack.visible = self._offers_volumes and self._depth is not None
        is_volume = self._depth is not None and self._depth.role.value == SPACE
        with self.stack.changed.blocked():
            self.stack.value = VOLUME if is_volume else PLANES
