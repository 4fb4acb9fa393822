"""Curves and labels as a set for ImageJ's ROI Manager, through roifile."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
from roifile import ROI_TYPE, ImagejRoi

from ..core import files
from ..core.errors import InputError
from .outlines import Outline, Trace

#: The steps of a composite ROI's path.
_MOVE, _LINE, _CLOSE = 0, 1, 4
#: Whole coordinates are stored in 16 bits.
_LARGEST_WHOLE = 2**15 - 2


def curve_roi(curve: Trace) -> tuple[int, ImagejRoi]:
    """In ImageJ, whole coordinates are pixels' corners for an area, but centers for a line."""
    is_area = curve.closed and len(curve.points) > 2
    roi = ImagejRoi.frompoints(curve.points[:, ::-1] + 0.5 * is_area, name=str(curve.number))
    roi.roitype = ROI_TYPE.POLYGON if is_area else ROI_TYPE.POLYLINE
    return curve.plane, roi


def label_roi(label: Outline) -> tuple[int, ImagejRoi]:
    """A traced outline, as the wand makes it, or a composite one for holes and pieces."""
    name, corners = str(label.number), np.concatenate(label.rings)
    if len(label.rings) == 1:
        fits = corners.max() <= _LARGEST_WHOLE
        roi = ImagejRoi.frompoints(corners if fits else corners.astype(float), name=name)
        roi.roitype = ROI_TYPE.TRACED
    else:
        parts = []
        for ring in label.rings:
            steps = np.column_stack([np.full(len(ring), _LINE), ring])
            steps[0, 0] = _MOVE
            parts += [steps.ravel(), np.array([_CLOSE])]
        path = np.concatenate(parts).astype(np.float32)
        roi = ImagejRoi(roitype=ROI_TYPE.RECT, name=name)
        roi.multi_coordinates, roi.shape_roi_size = path, len(path)
    roi.left, roi.top = corners.min(axis=0).tolist()
    roi.right, roi.bottom = corners.max(axis=0).tolist()
    return label.plane, roi


def write_rois(
    path: files.FilePath,
    rois: Iterable[tuple[int, ImagejRoi]],
    places: Sequence[Mapping[str, int]],
    noun: Literal["curve", "label"],
) -> None:
    """Each ROI comes with the number of its plane, whose indices by letter are in `places`."""
    if Path(path).suffix.lower() != ".zip":
        raise InputError(
            f"ImageJ opens a set of ROIs only from a .zip file, not from {Path(path).name!r}",
            "end the name in .zip",
            "path",
        )
    with files.replacing(path) as partial, ZipFile(partial, "w", ZIP_DEFLATED) as archive:
        for plane, roi in rois:
            entry = roi.name
            if len(places) > 1:
                place = [places[plane].get(letter, -1) + 1 for letter in "czt"]
                roi.c_position, roi.z_position, roi.t_position = place
                roi.position = plane + 1 if len(places[plane]) == 1 else 0
                # In a movie that is no hyperstack, the ROI Manager takes the frame from the
                # entry's name, if that has three parts of five characters.
                entry = f"{plane + 1:05}-{noun}-{int(roi.name):05}"
            archive.writestr(f"{entry}.roi", roi.tobytes())
