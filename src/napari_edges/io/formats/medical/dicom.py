"""DICOM files and series, through pydicom. CT comes in Hounsfield units."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
import pydicom
from numpy.typing import NDArray
from pydicom import encaps, uid
from pydicom.pixels.processing import apply_color_lut, apply_modality_lut
from pydicom.pixels.utils import pixel_array

from ....core.errors import InputError, Notice
from ...calibration import Acquisition, even_step, number
from ...image import ImageFile, Series
from ...missing import masked
from ...stored import Reader, Stored, by_plane, loaded
from ..common import cut_short

#: pydicom's own decoders for these are under the GPL, or large.
_DECODERS = {
    **dict.fromkeys([uid.JPEGLossless, uid.JPEGLosslessSV1], imagecodecs.jpeg_decode),
    **dict.fromkeys([uid.JPEGLSLossless, uid.JPEGLSNearLossless], imagecodecs.jpegls_decode),
    uid.JPEGExtended12Bit: imagecodecs.jpeg_decode,
}
#: In millimeters. Positions are stored with few digits.
_SAME_PLACE = 1e-3
_CENTIMETERS = 3
_TILTED = Notice(
    "Its slices are shifted against each other, as by a tilted gantry, so the volume is sheared. "
    "Lengths and angles across slices are not true."
)
_UNEVEN = Notice(
    "Its slices are unevenly spaced or some are missing, so they do not form a volume.", "spacing"
)


class _Frame(NamedTuple):
    path: Path
    number: int
    slope: float
    intercept: float
    #: Of its first pixel: along the normal, down and across. None if the file does not say.
    place: tuple[float, ...] | None


def read(path: Path, limit: int) -> ImageFile:
    header = _header(path)
    if "Rows" not in header:
        raise InputError("it is a DICOM file with no image, or is cut short")
    return _read([(path, header)], limit)


def series_among(files: Sequence[Path], limit: int) -> list[Series]:
    """The longest first. A scout view may share a series with slices in another direction."""
    groups: dict[tuple[Any, ...], list[tuple[Path, Any]]] = defaultdict(list)
    for path, header in ((path, _header(path)) for path in files):
        if "Rows" in header:
            series = header.get("SeriesInstanceUID"), header.Rows, header.Columns
            facing = tuple(header.get("ImageOrientationPatient") or [0] * 6)
            grid = (*facing, *np.log([number(size) or 1 for size in _pixel_size(header)]))
            alike = (k for k in groups if k[0] == series and np.allclose(k[1], grid, 0, 0.01))
            groups[next(alike, (series, grid))].append((path, header))
        elif "Image" in getattr(header.file_meta.get("MediaStorageSOPClassUID"), "name", "Image"):
            raise cut_short(f"the pixels of {path.name}")
    return [
        Series(str(own[0][1].get("SeriesDescription") or ""), partial(_read, own, limit))
        for own in sorted(groups.values(), key=len, reverse=True)
    ]


def _header(path: Path) -> Any:
    return pydicom.dcmread(path, stop_before_pixels=True, force=True)


def _value(header: Any, frame: int, group: str, name: str) -> Any:
    """An enhanced file has it in a functional group, of the frame or of all."""
    own = header.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1]
    for groups in (*own, *header.get("SharedFunctionalGroupsSequence", [])):
        if groups.get(group) and name in groups.get(group)[0]:
            return groups.get(group)[0].get(name)
    return header.get(name)


def _pixel_size(header: Any) -> tuple[Any, ...]:
    """In millimeters, down and across."""
    stated = _value(header, 0, "PixelMeasuresSequence", "PixelSpacing")
    if (
        sizes := stated
        or header.get("ImagerPixelSpacing")
        or header.get("NominalScannedPixelSpacing")
    ):
        return tuple(sizes)
    regions = header.get("SequenceOfUltrasoundRegions", ())
    in_space = {
        (10 * abs(each.PhysicalDeltaY), 10 * abs(each.PhysicalDeltaX))
        for each in regions
        if each.get("PhysicalUnitsXDirection")
        == each.get("PhysicalUnitsYDirection")
        == _CENTIMETERS
    }
    return in_space.pop() if len(in_space) == 1 else (None, None)


def _frames(path: Path, header: Any) -> Iterator[_Frame]:
    for n in range(int(header.get("NumberOfFrames") or 1)):
        value = partial(_value, header, n)
        slope = number(value("PixelValueTransformationSequence", "RescaleSlope"))
        slope = slope or number(header.get("DoseGridScaling")) or 1.0
        intercept = number(value("PixelValueTransformationSequence", "RescaleIntercept"))
        facing = value("PlaneOrientationSequence", "ImageOrientationPatient")
        position, place = value("PlanePositionSequence", "ImagePositionPatient"), None
        if facing and position:
            across, down = np.array(facing, float).reshape(2, 3)
            place = tuple(np.dot([np.cross(across, down), down, across], np.array(position, float)))
            if len(offsets := np.ravel(header.get("GridFrameOffsetVector") or ())) > n:
                place = (place[0] + float(offsets[n]) - float(offsets[0]), *place[1:])
        elif header.get("SliceLocation") is not None:
            place = (number(header.SliceLocation), 0.0, 0.0)
        yield _Frame(path.resolve(), n, slope, intercept, place)


def _read(files: Sequence[tuple[Path, Any]], limit: int) -> ImageFile:
    counts = "TemporalPositionIdentifier", "InstanceNumber"
    files = sorted(files, key=lambda file: [number(file[1].get(name)) for name in counts])
    header = files[0][1]
    frames, stack, depth, notices = _stacked([f for file in files for f in _frames(*file)], header)
    is_color = header.get("SamplesPerPixel") == 3 or _has_palette(header)
    plane = (header.Rows, header.Columns, *[3] * is_color)
    axes, lengths = "".join(stack) + "YXS"[: len(plane)], tuple(stack.values())
    dtype = _type_of(frames, header)
    reader = partial(_reader, frames, lengths, dtype)
    stored = Stored((*lengths, *plane), dtype, reader, masks=bool(_padding(header)))
    data = loaded(stored, axes, limit, (*[1] * len(lengths), *plane))
    down, across = _pixel_size(header)
    first, last = frames[0].place, frames[-1].place
    if (
        depth
        and first
        and last
        and math.dist(first[1:], last[1:]) > max(number(across), _SAME_PLACE)
    ):
        notices += (_TILTED,)
    sizes = {"Z": (depth, "mm"), "Y": (down, "mm"), "X": (across, "mm")}
    origins = {a: (at, "mm") for a, at in zip("ZYX", frames[0].place or (), strict=False)}
    acquisition = Acquisition((header.get("FrameTime"), "ms"), origins, notices=notices)
    return ImageFile._of([data], axes, sizes, acquisition)


def _stacked(
    frames: list[_Frame], header: Any
) -> tuple[list[_Frame], dict[str, int], float, tuple[Notice, ...]]:
    """The frames in order, the length of each stack axis, the slices' distance, and notices."""
    if len(frames) == 1:
        return frames, {}, 0.0, ()
    places = defaultdict(list)
    for frame in frames:
        places[round(frame.place[0] / _SAME_PLACE) if frame.place else 0].append(frame)
    if len(places) == 1:
        depth = abs(number(header.get("SpacingBetweenSlices"))) * (frames[0].path == frames[1].path)
        letter = "T" if "FrameTime" in header else "Z" if depth else "Q"
        return frames, {letter: len(frames)}, depth, ()
    slices = [places[key] for key in sorted(places)]
    depth = even_step([own[0].place[0] for own in slices if own[0].place], 0.05)
    if not depth or len(set(map(len, slices))) > 1:
        return [frame for own in slices for frame in own], {"Q": len(frames)}, 0.0, (_UNEVEN,)
    repeats = {"Q": len(slices[0])} if slices[0][1:] else {}  # Times or echoes.
    ordered = [frame for volume in zip(*slices, strict=True) for frame in volume]
    return ordered, repeats | {"Z": len(slices)}, depth, ()


def _padding(header: Any) -> list[int]:
    """The stored value outside the circle that a CT scanner reconstructs, or their range."""
    ends = [header.get(name) for name in ("PixelPaddingValue", "PixelPaddingRangeLimit")]
    if header.get("Modality") != "CT" or not isinstance(ends[0], int):
        return []
    # Some scanners store a negative one as unsigned.
    signed = header.PixelRepresentation == 1
    return sorted(n - 2**16 * (signed and n >= 2**15) for n in ends if isinstance(n, int))


def _has_palette(header: Any) -> bool:
    return bool(header.get("PhotometricInterpretation") == "PALETTE COLOR")


def _type_of(frames: Sequence[_Frame], header: Any) -> np.dtype[Any]:
    if _has_palette(header):
        return np.dtype(f"u{header.RedPaletteColorLookupTableDescriptor[2] // 8}")
    if "BitsStored" not in header:
        return np.dtype(f"f{header.BitsAllocated // 8}")
    stored = np.dtype(f"{'ui'[header.PixelRepresentation]}{max(header.BitsAllocated // 8, 1)}")
    is_scaled = any((frame.slope, frame.intercept) != (1, 0) for frame in frames)
    is_scaled |= bool(header.get("ModalityLUTSequence"))
    return np.result_type(stored, np.float32) if is_scaled else stored


@contextmanager
def _reader(
    frames: Sequence[_Frame], lengths: tuple[int, ...], dtype: np.dtype[Any]
) -> Iterator[Reader]:
    def plane_at(place: tuple[int, ...]) -> NDArray[Any]:
        frame = frames[int(np.ravel_multi_index(place, lengths)) if place else 0]
        stored, header = _decoded(frame.path, frame.number)
        if _has_palette(header):
            return np.asarray(apply_color_lut(stored, header))
        values = stored.astype(dtype)
        if header.get("ModalityLUTSequence"):
            values = apply_modality_lut(stored, header)
        elif (frame.slope, frame.intercept) != (1, 0):
            values = values * frame.slope + frame.intercept
        if ends := _padding(header):
            values = masked(values, (stored >= ends[0]) & (stored <= ends[-1]))
        return values

    yield by_plane(plane_at, len(lengths))


def _decoded(path: Path, frame: int) -> tuple[NDArray[Any], Any]:
    header = _header(path)
    syntax = header.file_meta.get("TransferSyntaxUID")
    if decode := _DECODERS.get(syntax):
        count = int(header.get("NumberOfFrames") or 1)
        contents = encaps.generate_frames(pydicom.dcmread(path).PixelData, number_of_frames=count)
        stored = np.asarray(decode(next(islice(contents, frame, None))))
        if header.PixelRepresentation:
            spare = 8 * stored.itemsize - header.BitsStored
            stored = (stored << spare).view(f"i{stored.itemsize}") >> spare
        return stored, header
    if syntax not in (None, uid.DeflatedExplicitVRLittleEndian):
        with suppress(Exception):  # This reads one frame alone, but only of a regular file.
            return pixel_array(path, index=frame), header
    whole = pydicom.dcmread(path, force=True)
    whole.file_meta.TransferSyntaxUID = syntax or uid.ImplicitVRLittleEndian
    try:
        return pixel_array(whole, index=frame), header
    except (ValueError, AttributeError, EOFError) as error:
        raise cut_short(f"pixels in {path.name} ({error})") from error
