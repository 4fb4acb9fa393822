"""The Outline widget."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from functools import partial
from typing import cast, get_args

from magicgui.widgets import ComboBox, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Labels, Layer, Shapes
from qtpy.QtCore import Qt

from ...core.errors import InputError
from ...engine.outlining.evidence import Follow
from ...operators.catalog import OPERATORS
from ...viewer.inputs.source import LayerSource
from ...viewer.preview.previewer import is_preview
from ...viewer.tools.outline import edits
from ...viewer.tools.outline.canvas import Canvas
from ...viewer.tools.outline.controls import keys_bound
from ...viewer.tools.outline.layers import add_layer_on, step_frame, target_in
from ...viewer.tools.outline.sketch import Sketch
from ...viewer.tools.outline.tools import TOOLS, Desk, Grip, Tool
from ...viewer.tools.outline.tracing import warm_up
from ...viewer.tools.review import FOUND_IN
from ..common.background import Background, single_shot
from ..common.docking import Presence
from ..common.layout import align_labels, scroll_above, side_by_side
from ..common.notes import note, sentence
from ..common.open_file import Opening
from ..common.panel import Panel
from ..common.picker import LayerPicker
from ..controls.factory import Control, control_for, tooltip
from ..controls.layers import LayerDropDown

#: Takes its snapshots on the viewer's thread, and gives the work for another.
Plan = Callable[[], Callable[[], edits.Edit]]

_SNAP = OPERATORS["snap"]
_NARROWEST = 130
_BEGIN = "Choose a tool, or press Shift and its first letter. Ctrl+Z takes back each change."
_FOLLOW_HELP = "What Trace follows: an edge, or the center of a bright or a dark line."
_OBJECTS_HELP = "Any Labels or Shapes layer. The tools work in the plane that is in view."
_SNAP_HELP = "Move the border of the selected object to the edges near it."
_SNAP_ALL_HELP = "Move the borders of all objects in this plane to the edges near them."
_CARRY_HELP = "Go to the {} frame or slice, and find the selected object there."


class Outline(Panel):
    """Tools for the `objects` of a Labels or Shapes layer. Each button is an attribute."""

    _manual_page = "by-hand.md#the-tools"

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        self._picker = LayerPicker(self._viewer, _SNAP.parameters["image"])
        self._grip: Grip | None = None
        self._left_over: list[Sketch] = []
        #: Each edit is worked out once the one before it has been made.
        self._waiting: deque[Plan] = deque()
        self._actions: dict[str, Callable[[], None]] = {}
        self._keys, self._warming = ExitStack(), Background(self.native)
        self._redraw = single_shot(self.native, 0, partial(self._guarded, self._draw))
        self._tidy = single_shot(self.native, 0, self._remove_sketches)
        self._lay_out()
        self._presence = Presence(self.native, self._change_layer, is_open=False)
        self.objects.changed.connect(self._change_layer)
        self._picker.changed.connect(self._put_down)
        self._viewer.layers.selection.events.active.connect(self._follow_selection)
        self._viewer.dims.events.point.connect(self._leave_plane)
        for event in ("ndisplay", "order"):
            self._viewer.dims.events[event].connect(self._put_down)
        self._follow_selection()
        self._show_tool()

    @property
    def busy(self) -> bool:
        timed = self._redraw.isActive() or self._tidy.isActive()
        return super().busy or self._warming.busy or timed

    def _lay_out(self) -> None:
        layers = self._viewer.layers
        self.objects = LayerDropDown(
            "objects", layers, _has_objects, "a new layer", tooltip=tooltip(_OBJECTS_HELP)
        )
        self.follow = ComboBox(
            name="follow", choices=get_args(Follow), tooltip=tooltip(_FOLLOW_HELP)
        )
        self.distance = cast(Control, control_for(_SNAP.parameters["distance"]))
        self.hint = note("hint")
        self._tools = {
            tool: self._button(tool.name, tool.key, tool.hint, partial(self._toggle, tool))
            for tool in TOOLS
        }
        for button in self._tools.values():
            button.native.setCheckable(True)
        snap, carry = partial(self._in_turn, self._snap), partial(self._in_turn, self._carry)
        snaps = [
            self._button("Snap", "Shift-N", _SNAP_HELP, partial(snap, False)),
            self._button("Snap all", "Shift-E", _SNAP_ALL_HELP, partial(snap, True)),
        ]
        carries = [
            self._button(text, f"Shift-{key}", _CARRY_HELP.format(word), partial(carry, way))
            for text, key, word, way in [
                ("Carry back", "Left", "previous", -1),
                ("Carry forward", "Right", "next", 1),
            ]
        ]
        tools = list(self._tools.values())
        rows = [side_by_side(*each) for each in (tools[:2], tools[2:], snaps, carries)]
        wide: list[Widget] = [*rows, self.hint, self.status, self.progress, self.advanced]
        self.extend([self._picker.control, self._picker.channels, self.objects])
        self.extend([self.follow, self.distance, *wide])
        self._picker.control.min_width = _NARROWEST
        align_labels(self, unlabeled=wide, body=scroll_above(self, []))
        Opening(self._viewer, self._picker).place_on(self)

    def _button(self, text: str, key: str, hint: str, action: Callable[[], None]) -> PushButton:
        name, shortcut = text.lower().replace(" ", "_"), key.replace("-", "+")
        button = PushButton(name=name, text=text, tooltip=tooltip(f"{shortcut}. {hint}"))
        button.native.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # Or Space would click it again.
        self._actions[key] = partial(self._guarded, action)
        button.clicked.connect(lambda: self._actions[key]())
        setattr(self, name, button)
        return button

    def _guarded(self, action: Callable[[], None]) -> None:
        with self._reporting_errors():
            action()

    def _show_error(self, reason: object) -> None:
        """A click that misses needs no notification."""
        self._report(sentence(reason))

    def _image(self) -> LayerSource:
        if (source := self._picker.source) is None:
            raise InputError("open an image to begin")
        return source

    def _canvas(self) -> Canvas:
        image = self._image()
        if self.objects.value is None:
            raise InputError("there are no objects yet", "trace or add one")
        self._viewer.dims.ndisplay = 2
        return Canvas.of(self._viewer, image, self.objects.value)

    def _toggle(self, tool: Tool) -> None:
        is_in_use = self._grip is not None and self._grip.tool is tool
        self._put_down()
        if not is_in_use:
            self._take_up(tool)

    def _take_up(self, tool: Tool) -> None:
        self._image()
        if self.objects.value is None:
            self.objects.value = add_layer_on(self._viewer, self._picker.layers[0])
        layer, canvas = self.objects.value, self._canvas()
        target_in(layer, canvas)  # It tells now if the layer cannot be edited.
        self._remove_sketches()
        self._viewer.layers.selection.active, layer.visible, layer.mode = layer, True, "pan_zoom"
        desk = Desk(
            self._canvas,
            lambda: (self.follow.value, self.distance.value),
            lambda canvas, edit: self._in_turn(lambda: partial(edit, target_in(layer, canvas))),
            self._guarded,
            self._redraw.start,
            self._put_down,
        )
        self._grip = Grip(self._viewer, layer, tool, desk)
        layer.events.mode.connect(self._put_down)
        self._warming.start(partial(warm_up, canvas), lambda _: self._redraw.start())
        self._show_tool()
        self._report("")

    def _put_down(self, *_: object) -> None:
        if (grip := self._grip) is not None:
            self._grip = None
            grip.layer.events.mode.disconnect(self._put_down)
            grip.release()
            self._left_over.append(grip.sketch)
            self._tidy.start()
        self._show_tool()

    def _remove_sketches(self) -> None:
        while self._left_over:
            self._left_over.pop().remove()

    def _show_tool(self) -> None:
        in_use = self._grip.tool if self._grip else None
        for tool, button in self._tools.items():
            button.native.setChecked(tool is in_use)
        self.hint.value = in_use.hint if in_use else _BEGIN

    def _draw(self) -> None:
        if self._grip is not None:
            self._grip.redraw(is_ready=not self._warming.compiling)

    def _follow_selection(self, *_: object) -> None:
        active = self._viewer.layers.selection.active
        if self._grip is not None and active is not None and is_preview(active):
            return
        if self._grip is not None and active is not self._grip.layer:
            self._put_down()
        if active is not None:
            self.objects.prefer(active)

    def _change_layer(self, *_: object) -> None:
        """The keys are a layer's while it is active, and the viewer's otherwise."""
        self._put_down()
        self._keys.close()
        if self.objects.value is not None:
            self._picker.control.prefer(FOUND_IN.get(self.objects.value))
        for owner in (self._viewer, self.objects.value) if self._presence.is_open else ():
            if owner is not None:
                self._keys.enter_context(keys_bound(owner, self._actions))

    def _leave_plane(self, *_: object) -> None:
        if self._grip is not None:
            self._grip.leave_plane()

    def _snap(self, everything: bool) -> Callable[[], edits.Edit]:
        target = target_in(self.objects.value, self._canvas())
        return partial(edits.snapped, self.distance.value, everything, target)

    def _carry(self, way: int) -> Callable[[], edits.Edit]:
        source = target_in(layer := self.objects.value, self._canvas())
        patches = edits.selected(source, 0)
        target = target_in(layer, step_frame(self._viewer, self._image(), layer, way))
        return partial(edits.carried, source.canvas, patches, self.distance.value, target)

    def _in_turn(self, plan: Callable[..., Callable[[], edits.Edit]], *arguments: object) -> None:
        self._waiting.append(partial(plan, *arguments))
        self._start_next()

    def _start_next(self) -> None:
        while self._waiting and not self._background.busy:
            with self._reporting_errors():
                self._background.start(self._waiting.popleft()(), self._finish)

    def _finish(self, future: Future[edits.Edit]) -> None:
        if future.cancelled():
            self._waiting.clear()
        with self._reporting_errors():
            step, report = future.result()
            step()
            self._report(report)
        self._start_next()


def _has_objects(layer: Layer) -> bool:
    return isinstance(layer, Labels | Shapes)
