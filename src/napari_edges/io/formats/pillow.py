"""PNG, JPEG and the other everyday formats, through Pillow."""

import math
import re
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageMode, ImageSequence
from PIL import ImageFile as PillowFile

from ...core.errors import InputError
from ..calibration import Acquisition, number
from ..image import ImageFile
from ..stored import check_size
from .common import cut_short, upright

_AS_STORED = ("1", "L", "LA", "RGB", "RGBA", "I", "F", "I;16", "I;16B", "I;16L")
#: Pillow keeps only 8 bits of these formats' colors.
_DEEP_DECODERS = {"PNG": imagecodecs.png_decode, "JPEG2000": imagecodecs.jpeg2k_decode}
_END_OF_JPEG = b"\xff\xd9"


def read(path: Path, limit: int) -> ImageFile:
    with _opened(path) as picture:
        # The second picture of a camera's MPO file is a preview.
        count = 1 if picture.format == "MPO" else getattr(picture, "n_frames", 1)
        shape = (count, picture.height, picture.width, len(picture.getbands()))
        sample_bytes = np.dtype(ImageMode.getmode(picture.mode).typestr).itemsize
        check_size(shape, tuple(n for n in shape if n > 1), sample_bytes, limit)
        if count > 1:
            frames = ImageSequence.Iterator(picture)
            mode = picture.mode if picture.mode in _AS_STORED and picture.format != "GIF" else "RGB"
            data = np.stack([np.asarray(frame.convert(mode)) for frame in frames])
        else:
            data = _pixels(picture, path)
        axes = ("TYXS" if count > 1 else "YXS")[: data.ndim]
        orientation = picture.getexif().get(ExifTags.Base.Orientation, 1)
        counts = zip("YX" if orientation > 4 else "XY", picture.info.get("dpi", ()), strict=False)
        doubted = {axis: (25_400 / number(count), "um") for axis, count in counts if number(count)}
        return ImageFile._of(
            [upright(data, orientation, axes)], axes, {}, Acquisition(doubted=doubted)
        )


def _opened(path: Path) -> PillowFile.ImageFile:
    """As `Image.open`, whose own limit on the size is a setting of the whole process."""
    Image.init()
    with path.open("rb") as file:
        start = file.read(16)
    for name in Image.ID:
        factory, accepts = Image.OPEN[name]
        # EPS would be handed to Ghostscript.
        if name != "EPS" and (accepts(start) is True if accepts else name == "TGA"):
            try:
                return factory(path, None)  # type: ignore[arg-type]
            except SyntaxError:  # Pillow's word for "not of this format".
                continue
    raise InputError("it is in no image format that is known here, or its start is damaged")


def _pixels(picture: PillowFile.ImageFile, path: Path) -> NDArray[Any]:
    if picture.format == "PPM" and (samples := _deep_netpbm(picture, path)) is not None:
        return samples
    deep = picture.format == "JPEG2000" or any(";16" in str(tile.args) for tile in picture.tile)
    if deep and picture.format in _DEEP_DECODERS and len(picture.getbands()) > 1:
        return np.asarray(_DEEP_DECODERS[picture.format](path.read_bytes()))
    # Pillow would copy the pixels three times, but only it notices a JPEG that is cut short.
    is_plain_jpeg = picture.format == "JPEG" and picture.mode in ("L", "RGB")
    if is_plain_jpeg and (content := path.read_bytes()).endswith(_END_OF_JPEG):
        return np.asarray(imagecodecs.jpeg8_decode(content))
    if picture.mode not in _AS_STORED:
        return np.array(picture.convert("RGBA" if picture.has_transparency_data else "RGB"))
    return np.array(picture) if picture.mode != "1" else np.asarray(picture).view(np.uint8) > 0


def _deep_netpbm(picture: PillowFile.ImageFile, path: Path) -> NDArray[np.uint16] | None:
    """Samples of more than 8 bits, which Pillow would rescale."""
    decoder, _, offset, arguments = picture.tile[0]
    if not (decoder.startswith("ppm") and isinstance(arguments, tuple) and arguments[-1] > 255):
        return None
    content = path.read_bytes()[offset:]
    if decoder == "ppm_plain":
        samples = np.array(re.sub(rb"#.*", b"", content).split(), np.uint16)
    else:
        samples = np.frombuffer(content, ">u2", len(content) // 2).astype(np.uint16)
    shape = (picture.height, picture.width, *[3] * (picture.mode == "RGB"))
    if samples.size < math.prod(shape):
        raise cut_short()
    return samples[: math.prod(shape)].reshape(shape)
