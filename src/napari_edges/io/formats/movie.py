"""Movies, through PyAV. They are always lazy."""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np

from ...core.errors import InputError, Notice
from ..calibration import Acquisition, time_step
from ..image import ImageFile
from ..stored import Reader, Stored, by_plane, check_size, lazy
from .common import cut_short

# Left to itself, FFmpeg would also follow a playlist to other files and to the network.
_OPTIONS = {"format_whitelist": "mov,avi,matroska", "protocol_whitelist": "file"}
#: Of decoded frames, since dask and a slider also go backward.
_KEPT_BYTES = 2**28
_UNEVEN = Notice("Its frames are unevenly spaced in time, so it has no time step.")


class _Index(NamedTuple):
    #: The time stamp of each frame in order, or none if the file cannot be trusted with them.
    stamps: list[int]
    #: The frames from which decoding can start.
    keys: list[int]


def read(path: Path, limit: int) -> ImageFile:
    with _opened(path) as container:
        if not container.streams.video:
            raise InputError("it holds no video")
        stream = container.streams.video[0]
        packets = _packets(container, stream)
        is_avi, rate = container.format.name == "avi", stream.average_rate or stream.guessed_rate
        # An AVI file counts the frames that a camera dropped.
        count = packets[-1][1] + 1 if is_avi and packets else len(packets)
        if not packets or count < stream.frames or packets[-1][3]:
            raise cut_short("some of its frames")
        shown = [packet for packet in packets if not packet[4]]
        index, step = _Index([], [0]), float(1 / rate) if rate else 0.0
        if not (is_avi and stream.codec_context.has_b_frames) and all(
            p[0] is not None for p in shown
        ):
            stamps = sorted(packet[0] for packet in shown)
            keys = {packet[0] for packet in shown if packet[2]} | {stamps[0]}
            index = _Index(stamps, [n for n, stamp in enumerate(stamps) if stamp in keys])
            step = time_step(stamps) * float(stream.time_base)
        check_size(
            (len(shown), stream.height, stream.width), (stream.height, stream.width), 3, limit
        )
    with _reader(path, index) as reader:
        first = reader((slice(0, 1),))[0]
    stored = Stored(
        (len(shown), *first.shape), first.dtype, partial(_reader, path.resolve(), index)
    )
    acquisition = Acquisition((step, "s"), notices=(_UNEVEN,) * (len(shown) > 1 and not step))
    return ImageFile._of([lazy(stored, (1, *first.shape))], "TYXS"[: stored.ndim], {}, acquisition)


def _packets(container: Any, stream: Any) -> list[tuple[Any, ...]]:
    packets, end = [], 0.0
    for each in container.demux():
        if each.size and each.stream.index == stream.index:
            packets.append((each.pts, each.dts, each.is_keyframe, each.is_corrupt, each.is_discard))
        if each.pts is not None:
            end = max(end, float((each.pts + (each.duration or 0)) * each.time_base))
    # Matroska states no number of frames, only how long its longest stream lasts.
    stated = (container.duration or 0) / av.time_base * ("matroska" in container.format.name)
    if stated - end > 2 * end / max(len(packets), 1):
        raise cut_short("some of its frames")
    return packets


def _opened(path: Path) -> Any:
    return av.open(f"file:{path.resolve()}", options=_OPTIONS, metadata_errors="ignore")


@contextmanager
def _reader(path: Path, index: _Index) -> Iterator[Reader]:
    with _opened(path) as container:
        yield by_plane(_Player(container, index).plane_at, 1)


class _Player:
    """Decodes onward from where it is, unless a key frame is nearer."""

    def __init__(self, container: Any, index: _Index) -> None:
        self._container, self._stream, self._index = container, container.streams.video[0], index
        self._frames, self._next = container.decode(self._stream), 0
        self._kept: dict[int, Any] = {}
        self._onward(0)  # A palette comes only with the first frame, and not after a seek.

    def plane_at(self, place: tuple[int, ...]) -> Any:
        (wanted,), (stamps, keys) = place, self._index
        if wanted in self._kept:
            return _pixels(self._kept[wanted])
        key = bisect_right(keys, wanted) - 1
        if not keys[key] <= self._next <= wanted:
            self._seek(keys[key])
        frame = self._onward(wanted)
        if frame is None and key:  # Some files' key frames lean on earlier ones.
            self._seek(keys[key - 1])
            frame = self._onward(wanted)
        if frame is None:
            self._next = len(stamps) or wanted + 1
            raise InputError(f"frame {wanted} of the movie cannot be decoded")
        return _pixels(frame)

    def _seek(self, key: int) -> None:
        self._container.seek(self._index.stamps[key] if key else 0, stream=self._stream)
        self._frames, self._next = self._container.decode(self._stream), key

    def _onward(self, wanted: int) -> Any:
        stamps = self._index.stamps
        for frame in self._frames:
            number = bisect_right(stamps, frame.pts) - 1 if stamps else self._next
            self._next, self._kept[number] = number + 1, frame
            if len(self._kept) * sum(plane.buffer_size for plane in frame.planes) > _KEPT_BYTES:
                del self._kept[next(iter(self._kept))]
            if number >= wanted:
                return frame if number == wanted else None
        return None


def _pixels(frame: Any) -> Any:
    if frame.format.name == "pal8":  # As ImageJ writes them.
        indices, palette = frame.to_ndarray()
        colors = palette[:, 1:]
        pixels = (colors[:, 0] if (colors == colors[:, :1]).all() else colors)[indices]
    else:
        is_deep = frame.format.components[0].bits > 8
        gray, color = ("gray16le", "rgb48le") if is_deep else ("gray", "rgb24")
        pixels = frame.to_ndarray(format=gray if frame.format.name.startswith("gray") else color)
    return np.rot90(pixels, round(frame.rotation / 90))
