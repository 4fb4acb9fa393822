"""Redraw the picture of docs/objects.md from that page's own code. Run it in the clone's root."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from skimage.segmentation import mark_boundaries

names: dict[str, Any] = {}
page = Path("docs/objects.md").read_text("utf-8")
for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
    exec(re.sub(r".*to_csv.*", "", block), names)

panels = [
    (names["coins"][:300], names["bright"]["objects"][:300]),
    (names["patch"], names["textured"]["objects"]),
    (names["movie"][1], names["moving"]["objects"][1]),
]
gutter = np.ones((300, 8, 3))
row = [part for image, labels in panels for part in (gutter, mark_boundaries(image / 255, labels))]
picture = Image.fromarray((255 * np.hstack(row[1:])).astype(np.uint8))
picture.quantize(48, Image.Quantize.MAXCOVERAGE).save("docs/images/objects-recipes.png")
