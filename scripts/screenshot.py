"""Retake the README's screenshot by using a widget in a real viewer: `make screenshot`."""

from pathlib import Path

import napari
from PIL import Image
from qtpy.QtTest import QTest

TARGET = Path(__file__).parents[1] / "docs" / "screenshot.png"

viewer = napari.Viewer()
viewer.window.resize(1280, 720)
viewer.open_sample("napari-edges", "tissue")
_, form = viewer.window.add_plugin_dock_widget("napari-edges", "Deriche color edges")
form.sigma.value = 3
form.run()
while form.busy:
    QTest.qWait(50)
QTest.qWait(500)
viewer.reset_view()
QTest.qWait(500)
Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB").save(
    TARGET, optimize=True
)
viewer.close()
print(f"Wrote {TARGET}")
