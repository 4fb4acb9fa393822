"""The files that a run writes for each image."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ..core import checks
from ..core.errors import InputError
from ..core.value import ResultType
from ..pipeline.step import Step
from ..results import types

#: The endings that each format can give. "auto" gives the second to lazy images.
FORMATS = {
    "auto": (".tif", ".ome.zarr"),
    "tif": (".tif",),
    "png": (".png",),
    "zarr": (".ome.zarr",),
}
#: A row for each point of a curve. With a dot, it would pass for the table of a step.
POINTS = "-points.csv"
#: What can be written beside a result, with its ending.
EXPORTS = {"geojson": ".geojson", "rois": ".zip", "svg": ".svg", "points": POINTS}


class Output(NamedTuple):
    #: That of its step.
    word: str
    endings: tuple[str, ...]

    @property
    def is_table(self) -> bool:
        return self.endings == (".csv",)


def outputs_of(steps: Mapping[str, Step], format: str, exports: Sequence[str]) -> list[Output]:
    """Each step's result, and each of the `exports` for the steps that have it."""
    endings = FORMATS[checks.choice("format", format, FORMATS)]
    results = {word: step.operator.result_type(step.parameters) for word, step in steps.items()}
    outputs = [Output(w, endings if each.is_image else (".csv",)) for w, each in results.items()]
    for name in dict.fromkeys(exports):
        ending = EXPORTS[checks.choice("export", name, EXPORTS)]
        if not (words := [word for word, each in results.items() if _has(each, ending)]):
            able = (types.CURVES, types.LINES, types.LABELS, types.MASK)
            kinds = " or ".join(each.name for each in able if _has(each, ending))
            raise InputError(f"no step gives {kinds}, to export as {name}", "", "export")
        outputs += [Output(word, (ending,)) for word in words]
    return outputs


def is_export(path: Path) -> bool:
    """For a file that goes by its step's word, which one of points does not."""
    return path.suffix in EXPORTS.values()


def _has(result: ResultType, ending: str) -> bool:
    return result in (types.CURVES, types.LINES) if ending == POINTS else ending in result.writers
