"""Values as JSON. What JSON has no form for is an object whose "$" tells its kind.

Only the classes that are listed here are ever built from a file.
"""

import dataclasses
import datetime
import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np
import pandas
import pint
from napari.layers import Layer
from napari.utils.colormaps import Colormap, CyclicLabelColormap, DirectLabelColormap
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from ...core.axes import Axis, ImageMeta, Overrides, Role, Use
from ...core.checks import is_lazy
from ...core.errors import InputError
from ...core.georeference import Georeference
from ...core.layout import Layout
from ...core.operator import Operator
from ...core.parameters import Input
from ...core.value import ResultType, Value
from ...io.stored import is_large
from ...kernels import KERNELS
from ...operators import catalog
from ...pipeline.step import Step
from ...results import types
from ...results.curves import Contours
from ...results.lines import Lines
from ...results.model import Model
from ...results.points import EdgePoints
from ...results.readings import CaliperReading
from ..edits.labels import LabelEdits
from ..edits.marks import MarkEdits, _Mark
from ..graph.footprint import Footprint
from ..inputs.geometry import Geometry
from ..inputs.source import Known, LayerSource
from ..outputs.line_colors import LineColors
from ..tools.examples import Sheet
from .archive import Archive
from .references import Reference
from .tables import table_from, table_parts

#: These are kept field by field, so their names and those of their fields are part of the format.
#: A new field needs a default, and a new class of results needs its place here.
_RECORDS: dict[str, Any] = {
    each.__name__.lstrip("_"): each
    for each in (
        *(Axis, ImageMeta, Georeference, Geometry, Known, LayerSource, Layout, Overrides),
        *(Footprint, Input, Step, Value, *KERNELS.values()),
        *(CaliperReading, Contours, EdgePoints, Lines),
        *(LabelEdits, MarkEdits, _Mark, LineColors, Reference, Sheet),
        *(Colormap, CyclicLabelColormap, DirectLabelColormap),
    )
}
_ENUMS: dict[str, Any] = {"Role": Role, "Use": Use}
_NAMES = {kind: name for name, kind in (_RECORDS | _ENUMS).items()}
_RESULT_TYPES = {each.name: each for each in vars(types).values() if isinstance(each, ResultType)}
#: An array with more numbers is a file of its own in the archive.
_MOST_INLINE = 64


class Encoder:
    """What it cannot keep becomes None, and has its type listed in `lost`."""

    def __init__(self, archive: Archive, layers: Sequence[Layer]) -> None:
        self._archive, self._numbers = archive, {id(each): n for n, each in enumerate(layers)}
        #: By their ids, with each array itself so that no other gets its id.
        self._written: dict[int, tuple[Any, Any]] = {}
        self._within: set[int] = set()
        self._takes_large = True
        self.lost: list[str] = []

    def without_large(self, value: Any) -> Any:
        """For metadata, where other plugins keep lazy arrays that may hold a whole file."""
        self._takes_large = False
        encoded = self(value)
        self._takes_large = True
        return encoded

    def __call__(self, value: Any) -> Any:
        if value is None or type(value) in (bool, int, str):
            return value
        if id(value) in self._within:
            self.lost.append(f"{type(value).__name__} that holds itself")
            return None
        self._within.add(id(value))
        encoded = self._encoded(value)
        self._within.remove(id(value))
        return encoded

    def _encoded(self, value: Any) -> Any:
        if name := _NAMES.get(type(value)):
            own = {"value": value.value} if name in _ENUMS else _fields(value)
            return self._tagged(name, **own)
        match value:
            case Enum():  # napari takes the values of its own.
                return self(value.value)
            case float() | np.floating():
                return float(value) if math.isfinite(value) else {"$": "float", "text": str(value)}
            case np.generic():
                return self(value.item())
            case list():
                return list(map(self, value))
            case tuple() | set():
                return self._tagged("set" if isinstance(value, set) else "tuple", items=[*value])
            case Mapping() if all(type(key) is str and key != "$" for key in value):
                return {key: self(each) for key, each in value.items()}
            case Mapping():
                return self._tagged("dict", items=list(map(list, value.items())))
            case bytes():
                if id(value) not in self._written:  # A model is in its step, and in its record.
                    array = np.frombuffer(value, np.uint8)
                    self._written[id(value)] = value, self._tagged("bytes", array=array)
                return self._written[id(value)][1]
            case Path():
                return self._tagged("path", text=_relative(value, self._archive.folder))
            case datetime.datetime():
                return self._tagged("time", text=value.isoformat())
            case pint.Unit():
                return self._tagged("unit", name=f"{value:D}")
            case pandas.DataFrame():
                return self._tagged("table", **table_parts(value))
            case Operator() | ResultType():
                kind = "operator" if isinstance(value, Operator) else "result type"
                return self._tagged(kind, name=value.name)
            case Model():
                own = {"content": value._content, "pixel": value._pixel, "file": value._path}
                return self._tagged("model", **own)
            case Layer() if id(value) in self._numbers:
                return self._tagged("layer", number=self._numbers[id(value)])
            case _ if is_lazy(value) and is_large(value) and not self._takes_large:
                pass
            case pint.Quantity():  # As an array, it would lose its unit.
                return self._tagged("quantity", magnitude=value.magnitude, unit=value.units)
            case _ if is_lazy(value) or hasattr(type(value), "__array__"):
                if id(value) not in self._written:
                    self._written[id(value)] = value, self._array(value)
                return self._written[id(value)][1]
        self.lost.append(type(value).__name__)
        return None

    def _tagged(self, kind: str, /, **parts: Any) -> dict[str, Any]:
        return {"$": kind} | {name: self(each) for name, each in parts.items()}

    def _array(self, data: Any) -> dict[str, Any]:
        if is_lazy(data) and not isinstance(data.chunks, Mapping):
            kind = "dask" if hasattr(data, "dask") else "zarr"
            return {"$": kind, **self._archive.write_blocks(data)}
        if np.ma.isMaskedArray(data):
            return self._tagged("masked", data=data.data, mask=np.ma.getmaskarray(data))
        array = np.asarray(data)
        index = tuple(slice(None) if step else slice(1) for step in array.strides)
        if array.size and array[index].size < array.size:
            own = {"array": array[index], "is_writeable": array.flags.writeable}
            return self._tagged("repeated", shape=[*array.shape], **own)
        if array.dtype.hasobject or (array.size <= _MOST_INLINE and array.dtype.kind in "biuf"):
            dtype = "O" if array.dtype.hasobject else array.dtype.str
            return self._tagged("array", dtype=dtype, shape=[*array.shape], items=[*array.flat])
        return self._tagged("npy", name=self._archive.write_array(array))


class Decoder:
    """`layers` must hold those that a value refers to."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._arrays: dict[str, NDArray[Any]] = {}
        self.layers: list[Layer] = []

    def __call__(self, entry: Any) -> Any:
        if isinstance(entry, list):
            return list(map(self, entry))
        if not isinstance(entry, dict):
            return entry
        parts = {name: self(each) for name, each in entry.items() if name != "$"}
        return self._decoded(entry["$"], parts) if "$" in entry else parts

    def _decoded(self, kind: str, parts: dict[str, Any]) -> Any:
        match kind:
            case _ if kind in _RECORDS:
                return _RECORDS[kind](**parts)
            case _ if kind in _ENUMS:
                return _ENUMS[kind](parts["value"])
            case "float":
                return float(parts["text"])
            case "tuple" | "set" | "dict":
                return {"tuple": tuple, "set": set, "dict": dict}[kind](parts["items"])
            case "bytes":
                return parts["array"].tobytes()
            case "path":
                return Path(os.path.normpath(self._archive.folder / parts["text"]))
            case "time":
                return pandas.Timestamp(parts["text"])
            case "unit":
                return pint.get_application_registry().Unit(parts["name"])
            case "quantity":
                return pint.get_application_registry().Quantity(parts["magnitude"], parts["unit"])
            case "table":
                return table_from(**parts)
            case "operator":
                return catalog.find(parts["name"])
            case "result type" if parts["name"] in _RESULT_TYPES:
                return _RESULT_TYPES[parts["name"]]
            case "model":
                model = Model(parts["content"])._at(parts["pixel"])
                model._paths += filter(None, [parts["file"]])
                return model
            case "layer":
                return self.layers[parts["number"]]
        return self._array(kind, parts)

    def _array(self, kind: str, parts: dict[str, Any]) -> Any:
        match kind:
            case "array":
                items = parts["items"]
                return np.fromiter(items, parts["dtype"], len(items)).reshape(parts["shape"])
            case "npy":
                if (name := parts["name"]) not in self._arrays:
                    self._arrays[name] = self._archive.read_array(name)
                return self._arrays[name]
            case "masked":
                return np.ma.masked_array(parts["data"], parts["mask"])
            case "repeated":
                view = np.broadcast_to(parts["array"], parts["shape"])
                is_writeable = parts["is_writeable"]  # Painting on one channel paints on all.
                return as_strided(parts["array"], view.shape, view.strides, writeable=is_writeable)
            case "zarr":
                return self._archive.read_blocks(parts)
            case "dask":
                import dask.array as da

                return da.from_array(self._archive.read_blocks(parts), parts["chunks"], name=False)
        unknown = parts["name"] if kind == "result type" else kind
        raise InputError(f"it holds {unknown!r}, which is unknown", "install a newer napari-edges")


def _fields(record: Any) -> dict[str, Any]:
    if isinstance(record, DirectLabelColormap):  # Its other fields follow from these.
        return {"name": record.name, "color_dict": dict(record.color_dict)}
    if isinstance(record, Colormap):
        return dict(record)
    if dataclasses.is_dataclass(record):
        return {x.name: getattr(record, x.name) for x in dataclasses.fields(record) if x.init}
    return dict(record._asdict())


def _relative(path: Path, folder: Path) -> str:
    with suppress(ValueError):  # It is on another drive.
        path = Path(os.path.relpath(path, folder))
    return path.as_posix()
