"""What the File menu and the forms' buttons call to export the view as a figure."""

import napari
from napari.components import ViewerModel

from ..viewer.files.figure import view_picture
from ..viewer.internals import main_window
from .common.dialogs import ask_and_save_picture


def ask_to_export() -> None:
    export_view(napari.current_viewer())


def export_view(viewer: ViewerModel) -> None:
    ask_and_save_picture(
        main_window(viewer), "figure", lambda path: view_picture(viewer).save(path)
    )
