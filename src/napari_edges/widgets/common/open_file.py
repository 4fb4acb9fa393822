"""The offers to open a file with its axes and pixel size, and to restore them on a layer."""

from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any, cast

from magicgui.widgets import Container, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Layer
from napari.utils.history import get_open_history, update_open_history
from psygnal import Signal
from qtpy.compat import isalive
from qtpy.QtWidgets import QFileDialog, QMenu, QPushButton

from ...core.axes import ImageMeta
from ...core.errors import EXPECTED
from ...core.files import FilePath
from ...io.table import SUFFIXES
from ...viewer.files.load import Contents, read_layers
from ...viewer.files.restore import file_behind, lacking_in, meta_of, put_on_map, split_channels
from ..controls.factory import tooltip
from .background import Background, ProgressRow
from .layout import hide_label
from .notes import note, sentence
from .picker import LayerPicker
from .series import SeriesDialog

_KINDS = f"Images (*{' *'.join(sorted(SUFFIXES))});;All files (*)"


class Opening(Container[Widget]):
    """Puts a `button` beside a form's choice of image, and itself below, to show when needed."""

    #: Emitted when a file has been read, before its layers are added.
    adding = Signal()

    def __init__(self, viewer: ViewerModel, picker: LayerPicker) -> None:
        super().__init__(name="opening", labels=False, gui_only=True)
        self.margins = (0, 0, 0, 0)
        self._viewer, self._picker = viewer, picker
        self._reading, self._looking = Background(self.native), Background(self.native)
        #: For the chosen layers that have a file; None until it is read, or if it cannot be.
        self._descriptions: dict[Layer, ImageMeta | None] = {}
        self.status, self.progress = note("status"), ProgressRow(self._reading)
        self.restore = PushButton(name="restore", gui_only=True)
        self.restore.clicked.connect(self._restore)
        self.extend([self.status, self.progress, self.restore])

        self.button = QPushButton("Open")
        self.button.setToolTip(tooltip("Open a file with its axes and pixel size."))
        menu = QMenu(self.button)
        menu.addAction("Image file…", self.ask_file)
        menu.addAction("OME-Zarr or folder of planes…", self._ask_folder)
        menu.addSeparator()
        self._trust = cast(Any, menu.addAction("Trust coarse resolutions"))
        self._trust.setCheckable(True)
        self._trust.setToolTip("Take the pixel size from a resolution even if it is above 20 µm.")
        menu.setToolTipsVisible(True)
        self.button.setMenu(menu)

    def place_on(self, form: Container[Widget]) -> None:
        """Join a form that already holds the picker's control."""
        control = self._picker.control
        row = control.native.parentWidget().layout()
        row.setStretchFactor(control.native, 1)
        row.addWidget(self.button)
        form.insert(form.index(control) + 1, self)
        hide_label(self)
        self._picker.changed.connect(self._look_at_files)
        self._look_at_files()

    @property
    def busy(self) -> bool:
        """Whether a file is being read in the background."""
        return self._reading.busy or self._looking.busy

    def open(self, path: FilePath) -> None:
        """Start to read a file. Its layers appear when `busy` turns false."""
        path = Path(path)
        read = partial(read_layers, path, trust_resolution=self._trust.isChecked())
        self._reading.start(read, partial(self._add_layers, path))
        self._show(f"Opening {path.name}…")

    def ask_file(self) -> None:
        folder = get_open_history()[0]
        self._open_answer(QFileDialog.getOpenFileName(self.button, "Open image", folder, _KINDS)[0])

    def _ask_folder(self) -> None:
        folder = get_open_history()[0]
        self._open_answer(QFileDialog.getExistingDirectory(self.button, "Open a folder", folder))

    def _open_answer(self, path: str) -> None:
        if path:
            update_open_history(path)
            self.open(path)

    def _add_layers(self, path: Path, future: Future[Contents]) -> None:
        try:
            contents = Contents([]) if future.cancelled() else future.result()
        except OSError as error:
            self._show(f"Cannot read {path.name}: {error.strerror or error}.")
            return
        except EXPECTED as error:
            self._show(sentence(error))
            return
        if contents.layers:
            self.adding.emit()
        layers = [each.add_to(self._viewer) for each in contents.layers]
        if layers:
            self._viewer.layers.selection.active = layers[0]
            self._picker.control.prefer(layers[0])
        self._show(contents.notice)
        if contents.all_series[1:]:
            SeriesDialog.offer(self._viewer, path, contents.all_series)

    def _look_at_files(self) -> None:
        if not isalive(self.native):
            return
        known = self._descriptions
        paths = {layer: path for layer in self._picker.layers if (path := file_behind(layer))}
        self._descriptions = {layer: known.get(layer) for layer in paths}
        for layer in paths.keys() - known.keys():
            self._looking.start(partial(meta_of, paths[layer]), partial(self._learn, layer))
        self._show(self.status.value if self._reading.busy else "")

    def _learn(self, layer: Layer, future: Future[ImageMeta | None]) -> None:
        if layer in self._descriptions and not future.cancelled():
            self._descriptions[layer] = future.result()
            self._show(self.status.value)

    def _lacking(self) -> list[tuple[Layer, str, Any]]:
        return [
            (layer, name, value)
            for layer, description in self._descriptions.items()
            if description is not None
            for name, value in lacking_in(layer, description).items()
        ]

    def _restore(self) -> None:
        image, dims = self._picker.layers[0], self._viewer.dims
        place, meta = image.world_to_data(dims.point), self._descriptions.get(image)
        for layer, name, value in self._lacking():
            setattr(layer, name, value)
        if meta:
            put_on_map(image, meta)
        point = image.data_to_world(place)
        first, *others = split_channels(image, meta, self._viewer) if meta else [image]
        if others:
            own = dict(zip(image.axis_labels, point, strict=True))
            point = [own[label] for label in first.axis_labels]
            self._viewer.layers.selection.active = first
            self._picker.control.prefer(first)
        dims.set_point(range(dims.ndim - first.ndim, dims.ndim), point)
        self._viewer.fit_to_view()  # At its new size, the image may be out of sight.
        self._show("Each channel is now a layer. Choose one as the image." * bool(others))

    def _show(self, status: str = "") -> None:
        lacking = {name: value for _, name, value in self._lacking()}
        words = {"axis_labels": "axes", "scale": "pixel size"}
        self.restore.text = f"Restore {' and '.join(words[n] for n in words if n in lacking)}"
        found = [f"axes {', '.join(lacking['axis_labels'])}"] if "axis_labels" in lacking else []
        if "scale" in lacking:
            pairs = zip(lacking["scale"], lacking["units"], strict=True)
            sizes = [f"{size:.4g}" for size, unit in pairs if unit == lacking["units"][-1]]
            found.append(f"pixels of {' × '.join(sizes)} {lacking['units'][-1]}")
        self.restore.tooltip = f"The file has {' and '.join(found)}, which this layer lacks."
        self.status.value = status
        self.status.visible, self.restore.visible = bool(status), bool(lacking)
        self.visible = bool(status or lacking)
