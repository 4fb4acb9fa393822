"""Every way to run a recipe on an image, each behind the same call.

Only `layers_in` and `preview_layer` use internals; a folder run uses `run_batch`.
"""

import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import dask.array as da
import numpy as np
import pandas
import tifffile
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Points, Shapes

import napari_edges as ne
from napari_edges.batch.runner import run_batch
from napari_edges.core.axes import Overrides

#: The frame of a movie that is previewed.
FRAME = 1


def open_in(viewer, path):
    return [viewer.add_layer(each) for each in layers_in(path)]


def layers_in(path):
    """Those that a widget's Open button adds, in no viewer yet."""
    from napari_edges.viewer.files.load import read_layers

    return [Layer.create(*each.as_tuple()) for each in read_layers(path).layers]


def preview_layer(layers, operator, parameters, channel_axis, frame):
    """What a form previews with all of the image in view, or all of one `frame`, and its notes."""
    from napari_edges.operators.catalog import OPERATORS
    from napari_edges.viewer.graph.call import Call
    from napari_edges.viewer.inputs.snapshots import snapshot
    from napari_edges.viewer.inputs.source import LayerSource
    from napari_edges.viewer.preview.previewer import Previewer
    from napari_edges.viewer.preview.request import Request

    operator, first = OPERATORS[operator], LayerSource.joined([*map(LayerSource.of, layers)])
    given = {
        k: snapshot(operator.parameters[k], v) if isinstance(v, Image | Labels | Points) else v
        for k, v in parameters.items()
    }
    call = Call.on(first, operator, given, Overrides(channel_axis=channel_axis))
    window = [slice(0, length) for length in call.source.shape]
    if frame is not None:
        window[-3] = slice(frame, frame + 1)
    answer = Previewer().answer(Request.of(call, tuple(window), True))
    return answer.result.layer([]), answer.caveats


@dataclass(frozen=True, eq=False)
class Scene:
    """An image, with what its file says of it. `spacing` is by axis letter, in `unit`."""

    data: np.ndarray
    axes: str
    spacing: dict = field(default_factory=dict)
    unit: str | None = None

    @property
    def layout(self):
        """The same facts as arguments, since an array has none."""
        space = [axis for axis in self.axes if axis in "ZYX"]
        return {
            "axes": [self.axes.index(axis) for axis in space],
            "spacing": [self.spacing[axis] for axis in space] if self.unit else None,
            "channel_axis": next((n for n, axis in enumerate(self.axes) if axis in "CS"), None),
            "unit": self.unit,
        }

    def write(self, folder):
        metadata = {"axes": self.axes}
        for axis, size in self.spacing.items():
            metadata[f"PhysicalSize{axis}"] = size
            metadata[f"PhysicalSize{axis}Unit"] = self.unit.replace("um", "µm")
        path, colors = Path(folder, "scene.tif"), "rgb" if "S" in self.axes else "minisblack"
        tifffile.imwrite(path, self.data, ome=True, photometric=colors, metadata=metadata)
        return path


class Step(NamedTuple):
    """The arguments of `Pipeline.add`."""

    name: str
    operator: str
    parameters: dict
    input: str | list = "image"
    unit: str | None = None


@dataclass(frozen=True, eq=False)
class Job:
    """Steps on a scene, whose channels form one image. The last step gives the result."""

    steps: list
    scene: Scene

    def pipeline(self, steps=None):
        pipeline, channels = ne.Pipeline(), "together" if "C" in self.scene.axes else None
        for name, operator, parameters, source, unit in self.steps if steps is None else steps:
            pipeline.add(name, operator, input=source, unit=unit, channels=channels, **parameters)
        return pipeline


class Result(NamedTuple):
    """An array or a table. Only files and layers have axes and units."""

    #: None for the preview of a table, which is only drawn.
    values: np.ndarray | pandas.DataFrame | None
    axes: str | None = None
    spacing: dict | None = None
    unit: str | None = None
    #: What a layer draws for a table.
    marks: pandas.DataFrame | None = None
    #: What the user is told other than by a warning.
    notices: tuple = ()


class FolderError(Exception):
    """The message in the report of a file that failed."""


def in_memory(job):
    return _last_of(job.pipeline().run(job.scene.data, **job.scene.layout))


def lazily(job):
    return _last_of(job.pipeline().run(da.from_array(job.scene.data, 16), **job.scene.layout))


def by_script(job):
    """A script is for plain planes, unless its pipeline comes from a layer."""
    is_plain = job.scene.axes == "YX" and not (job.scene.unit or job.steps[-1].unit)
    pipeline = job.pipeline() if is_plain else ne.Pipeline.from_layer(_last_layer(job))
    module = {}
    exec(pipeline.to_script(), module)
    return _last_of(module["run"](job.scene.data))


def in_viewer(job):
    return _saved(_last_layer(job))


def in_preview(job):
    """The last step, on the layers that the others give."""
    last, layers = job.steps[-1], _all_but_the_last(job)
    inputs = [layers[name] for name in np.atleast_1d(last.input)]
    given = {
        k: layers[v["input"]] if isinstance(v, dict) else v for k, v in last.parameters.items()
    }
    # In a form, it is the user who says that an axis holds the channels of one image.
    has_channels = job.scene.axes == "CYX" and given.get("image", inputs[0]).ndim >= 3
    channel_axis = -3 if has_channels else None
    frame = FRAME if "T" in job.scene.axes else None
    layer, notes = preview_layer(inputs, last.operator, given, channel_axis, frame)
    return _saved(layer)._replace(notices=tuple(notes))


def in_folder(job):
    with TemporaryDirectory() as folder:
        out, name = Path(folder, "results"), job.steps[-1].name
        (report,) = run_batch(job.pipeline(), [job.scene.write(folder)], out)
        if report.status != "done":
            raise FolderError(report.message)
        (path,) = out.glob(f"scene.{name}.*")
        if path.suffix == ".csv":
            unit = pandas.read_csv(out / f"all-{name}.csv")["unit"][0]
            result = Result(pandas.read_csv(path), unit=None if unit == "pixel" else unit)
        else:
            result = _read(path)
    return result._replace(notices=(report.message,) if report.message else ())


@lru_cache(maxsize=1)
def applied(job):
    """A viewer, and each step's layer: by `ne.apply` where one call will do, else by replay."""
    viewer, source = _opened(job)
    if len(job.steps) > 1 or job.steps[0].unit:
        return viewer, {"image": source} | job.pipeline().apply(viewer, source)
    (step,), channel_axis = job.steps, 0 if "C" in job.scene.axes else None
    layer = ne.apply(viewer, source, step.operator, channel_axis=channel_axis, **step.parameters)
    return viewer, {"image": source, step.name: layer}


def _last_layer(job):
    return applied(job)[1][job.steps[-1].name]


def _all_but_the_last(job):
    """The layers that the last step can read, even if it is refused."""
    with suppress(ValueError, TypeError), warnings.catch_warnings(action="ignore"):
        return applied(job)[1]
    viewer, source = _opened(job)
    earlier = job.steps[:-1]
    return {"image": source} | (job.pipeline(earlier).apply(viewer, source) if earlier else {})


def _opened(job):
    """A viewer and the scene's layer. Channels open as a layer each, which only picking can use."""
    viewer = ViewerModel()
    with TemporaryDirectory() as folder:
        first, *others = layers = layers_in(job.scene.write(folder))
    if not others or (len(job.steps) > 1 and job.steps[0].operator == "pick_channel"):
        viewer.layers.extend(layers)
        return viewer, first
    return viewer, viewer.add_image(
        np.stack([layer.data for layer in layers]),
        axis_labels=("c", *first.axis_labels),
        scale=(1, *first.scale),
        units=("pixel", *first.units),
    )


def _last_of(results):
    *_, result = results.values()
    if isinstance(result, da.Array):
        result = result.compute(scheduler="synchronous")
    return Result(result if isinstance(result, np.ndarray) else _table(result))


def _saved(layer):
    if not isinstance(layer, Image | Labels):
        unit = {"pixel": None, "micrometer": "um", "nanometer": "nm"}[str(layer.units[-1])]
        found = layer.metadata.get("napari_edges", {}).get("result")
        return Result(None if found is None else _table(found), unit=unit, marks=_marks(layer))
    with TemporaryDirectory() as folder:
        ne.save(layer, path := Path(folder, "saved.tif"))
        return _read(path)


def _marks(layer):
    """Points with their features, or the vertices of curves, be they shapes or line segments."""
    if isinstance(layer, Points):
        return pandas.DataFrame(layer.data).join(layer.features)
    vertices = np.vstack(layer.data if isinstance(layer, Shapes) else layer.data.cumsum(axis=1))
    return pandas.DataFrame(np.unique(np.float32(vertices), axis=0))


def _read(path):
    image = ne.io.read(path)
    return Result(np.array(image.data), image.axes, dict(image.spacing), image.unit)


def _table(result):
    table = result if isinstance(result, pandas.DataFrame) else result.table()
    return table.reset_index(drop=not any(table.index.names))
