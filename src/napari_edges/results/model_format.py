"""The model format: one line of JSON, so that no tool's line endings change its hash.

Every later release must read format 1, and compute the features that its weights were fitted to.
"""

import json
import math
from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.errors import InputError, InputTypeError
from ..core.layout import SPACING_RANGE
from ..core.units import check_unit
from ..engine.learning.cascade import MAPS, MOST_MIXTURES, SCALES, Cascade
from ..engine.learning.decoding import Learned
from ..engine.learning.dense import ROWS
from ..engine.learning.network import Network
from ..engine.learning.scoring import Score
from ..engine.source import Field

FORMAT = 1
SUFFIX = ".edges-model"
MAX_BYTES = 2**22
_KIND = "napari-edges model"
#: Far beyond what training gives. They keep a damaged file from overflowing, or running for hours.
_MOST_NETS, _MOST_UNITS, _LARGEST_WEIGHT, _SIGMAS = 8, 256, 1e5, (0.1, 64)


class Contents(NamedTuple):
    learned: Learned
    channel_names: tuple[str, ...] = ()
    pixel_size: float | None = None
    unit: str | None = None
    score: Score | None = None

    @property
    def channels(self) -> int:
        return int(self.learned.cascade.mixing.shape[1])

    def checked(self) -> "Contents":
        names, size, unit = self.channel_names, self.pixel_size, self.unit
        if not (isinstance(names, list | tuple) and all(isinstance(each, str) for each in names)):
            cause = f"channel_names must be a list of names, got {names!r}"
            raise InputTypeError(cause, parameter="channel_names")
        if len(names) not in (0, self.channels):
            cause = f"channel_names must have {self.channels} names or none, got {len(names)}"
            raise InputError(cause, parameter="channel_names")
        return self._replace(
            channel_names=tuple(names),
            pixel_size=None if size is None else checks.number("pixel_size", size, *SPACING_RANGE),
            unit=None if size is None or unit is None else check_unit(unit),
        )


def encoded(contents: Contents) -> bytes:
    (cascade, least_size), score = contents.learned, contents.score
    document = {
        "kind": _KIND,
        "format": FORMAT,
        "channel_names": contents.channel_names,
        "pixel_size": contents.pixel_size,
        "unit": contents.unit,
        "score": score and score._asdict(),
        "least_size": least_size,
        "sigmas": cascade.sigmas,
        "mixing": _rows(cascade.mixing),
        "nets": [
            [_rows(net.first), _rows(net.second), _rows(net.last[:, : len(MAPS)])]
            for net in cascade.nets
        ],
    }
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()


def _rows(matrix: Field) -> list[list[float]]:
    """Nine digits tell every float32 from the next."""
    return [[float(f"{value:.9g}") for value in row] for row in matrix.tolist()]


def decoded(content: bytes) -> Contents:
    if len(content) > MAX_BYTES or _KIND.encode() not in content:
        raise InputError("it is no model of napari-edges", f"those end in {SUFFIX}")
    try:
        document = json.loads(content)
        version = document["format"]
        if not (type(version) is int and version > FORMAT):
            return _contents(document)
    except (ValueError, TypeError, KeyError, RecursionError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        if isinstance(error, json.JSONDecodeError):
            cause = "it is cut short, or was edited"
        raise InputError(f"the model is damaged: {cause}", "copy it anew, or train again") from None
    raise InputError(
        f"it has format {version}, and this napari-edges reads up to format {FORMAT}",
        "install a newer napari-edges",
    )


def _contents(document: Any) -> Contents:
    checks.integer("format", document["format"], 1)
    sigmas = tuple(checks.number("a sigma", each, *_SIGMAS) for each in document["sigmas"])
    cascade, stages = Cascade(_matrix(document["mixing"]), sigmas, ()), document["nets"]
    is_whole = len(sigmas) == SCALES and sigmas == tuple(sorted(sigmas, reverse=True))
    if not (is_whole and len(cascade.mixing) <= MOST_MIXTURES and 1 <= len(stages) <= _MOST_NETS):
        raise InputError("it has too many or too few sigmas, mixtures or nets")
    nets = (_network(own, sum(map(sum, cascade.bank(n)))) for n, own in enumerate(stages))
    least, score = document["least_size"], document["score"]
    learned = Learned(
        cascade._replace(nets=tuple(nets)),
        None if least is None else checks.number("least_size", least, 0),
    )
    if score is not None:
        left_out = checks.integer("left_out", score["left_out"], 1)
        score = Score(checks.number("f1", score["f1"], 0, 1), left_out)
    described = (document[key] for key in ("channel_names", "pixel_size", "unit"))
    return Contents(learned, *described)._replace(score=score).checked()


def _network(layers: Any, inputs: int) -> Network:
    """The compiled loops trust these shapes."""
    first, second, last = map(_matrix, layers)
    hidden = first.shape[1], second.shape[1]
    fits = (len(first), len(second), len(last)) == (inputs + 1, hidden[0] + 1, hidden[1] + 1)
    if not fits or last.shape[1] != len(MAPS) or any(n % ROWS or n > _MOST_UNITS for n in hidden):
        raise InputError("the layers of a net do not fit together")
    return Network(first, second, np.pad(last, [(0, 0), (0, -len(MAPS) % ROWS)]))


def _matrix(rows: Any) -> Field:
    matrix = np.array(rows)
    is_numbers = matrix.dtype.kind in "if" and matrix.ndim == 2 and math.prod(matrix.shape)
    if not (is_numbers and (abs(matrix) <= _LARGEST_WEIGHT).all()):
        raise InputError("its weights are not rows of ordinary numbers")
    return matrix.astype(np.float32)
