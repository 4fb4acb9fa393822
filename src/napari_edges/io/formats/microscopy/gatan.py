"""DigitalMicrograph's DM3 and DM4, through Nion Swift's reader."""

from pathlib import Path

from nionswift_plugin.DM_IO.dm3_image_utils import load_image

from ....core.errors import InputError, Notice
from ....core.units import length_unit, time_unit
from ...calibration import MISSING, Acquisition
from ...image import ImageFile
from ...stored import check_size
from ..common import cut_short, unnamed_axes


def read(path: Path, limit: int) -> ImageFile:
    check_size((1,), (path.stat().st_size // 4,), 4, limit)
    with path.open("rb") as file:
        # The reader prints what it cannot parse.
        version = int.from_bytes(file.read(4))
        if version not in (3, 4):
            raise InputError("it is no DM3 or DM4 file")
        if int.from_bytes(file.read(4 if version == 3 else 8)) > path.stat().st_size:
            raise cut_short()
        file.seek(0)
        image = load_image(file)
    data, scales = image.data, image.dimensional_calibrations
    units = [each.units for each in scales]
    axes = unnamed_axes(data.shape, may_be_color=data.dtype == "u1")
    if axes == "YXS":
        data = data[..., 2::-1]  # Blue is stored first.
    elif axes == "QYX" and length_unit(units[0]) and not length_unit(units[-1]):
        axes = "YXC"  # A spectrum at each pixel.
    elif axes == "QYX":
        axes = f"{'Z' if length_unit(units[0]) else 'T' if time_unit(units[0]) else 'Q'}YX"
    sizes = {a: (each.scale, each.units) for a, each in zip(axes, scales, strict=False)}
    origins = {a: (each.offset, each.units) for a, each in zip(axes, scales, strict=False)}
    unit = sizes["X"][1]
    notice = Notice(f"Its pixels are in {unit}, which is no length.", "spacing")
    notices = (notice,) * bool(unit and not length_unit(unit))
    acquisition = Acquisition(sizes.get("T", MISSING), origins, notices=notices)
    return ImageFile._of([data], axes, sizes, acquisition)
