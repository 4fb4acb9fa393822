"""A model on an image."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core import checks, progress
from ...core.layout import Axes, Layout, Spacing, warn_if_color
from ...core.operator import Arguments, Whole, no_halo
from ...core.parameters import Option
from ...core.value import ResultType
from ...engine.learning.cascade import BOUNDARY, INSIDE, Grid
from ...engine.learning.decoding import Learned
from ...engine.learning.levels import Levels
from ...engine.regions.labels import renumber
from ...engine.threads import for_each
from ...results import types
from ...results.model import Model, as_model
from ..declaration import operator

if TYPE_CHECKING:
    from ...lazy.graph import Job
    from ...lazy.tiles import ViewedJob

Output = Literal["objects", "boundaries", "inside"]

MAX_SENSITIVITY = 100.0
_MAPS = {"boundaries": BOUNDARY, "inside": INSIDE}
_IN_VIEW = "The preview takes its gray levels from the view alone, and may change on Apply."


class Predictor(NamedTuple):
    """A checked call, for any part of any of its frames."""

    learned: Learned
    grid: Grid
    output: str
    sensitivity: float

    @classmethod
    def of(cls, given: Arguments, layout: Layout) -> Self:
        model = as_model(given["model"])
        layout.require_axes((2,), "a prediction")
        return cls(
            model._contents.learned,
            model._grid(layout),
            checks.choice("output", given["output"], get_args(Output)),
            checks.number("sensitivity", given["sensitivity"], 0, MAX_SENSITIVITY, above=True),
        )

    @property
    def dtype(self) -> type:
        return np.float32 if self.output in _MAPS else np.int32

    def on(self, pixels: NDArray[Any], levels: Levels) -> NDArray[Any]:
        """Of some part of the frame that has these `levels`. The numbers of objects have gaps."""
        channels, holes = levels.applied(pixels)
        if levels.is_blank:
            result: NDArray[Any] = np.zeros(pixels.shape[1:], self.dtype)
        elif self.output in _MAPS:
            kind = _MAPS[self.output]
            result = self.learned.probability(channels, self.grid, kind, self.sensitivity)
        else:
            return self.learned.objects(channels, self.grid, self.sensitivity, holes)
        if holes is not None and self.output in _MAPS:
            result[holes] = np.nan
        return result


def _result_type(parameters: Arguments) -> ResultType:
    return types.PROBABILITY if parameters["output"] in _MAPS else types.LABELS


def _sized(job: "Job") -> Any:
    """A job's layout has a spacing even where its call had none."""
    model = as_model(job.parameters["model"])
    model = model if job.has_spacing else model._at(None)
    job = replace(job, parameters={**job.parameters, "model": model})
    job.dry_run()
    return job


def _lazily(job: "Job") -> Any:
    from .lazy_prediction import in_blocks

    job = _sized(job)
    return in_blocks(job, Predictor.of(job.parameters, job.layout))


def _in_tiles(job: "ViewedJob") -> tuple[Any, str]:
    from .lazy_prediction import in_tiles

    job = _sized(job)
    return in_tiles(job, Predictor.of(job.parameters, job.layout))


@operator(
    "prediction",
    types.LABELS,
    result_for=_result_type,
    combines_channels=True,
    dimensions=(2,),
    check=Predictor.of,
    frame_bytes=64,
    halo=no_halo,
    whole=lambda parameters, layout, dtype: [Whole(layout.axes, _IN_VIEW)],
    lazily=_lazily,
    tiles=_in_tiles,
)
def predict(
    image: ArrayLike,
    model: Annotated[Model, Option(is_model=True)],
    *,
    output: Annotated[Output, Option(label="result", attribute="result")] = "objects",
    sensitivity: Annotated[
        float, Option(min=0.1, max=MAX_SENSITIVITY, step=0.1, slider=4, is_main=True)
    ] = 1.0,
    axes: Axes = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
) -> NDArray[Any]:
    """Find in each plane what a model was trained on.

    Parameters
    ----------
    model : Model
        What training made, or its file. The image must have the channels of its examples. If both
        have a pixel size, it adapts to the image's.
    output : {"objects", "boundaries", "inside"}
        Labels, or the probability that a pixel is on an outline or in an object. The right
        threshold for those is 0.5.
    sensitivity : float
        It multiplies the odds of each pixel. Above 1, fainter objects are found too, and all grow
        a little.

    Returns
    -------
    result : ndarray of int32 or float32
        Of the image's shape, without the channel axis. At a missing pixel, labels are 0 and a
        probability is NaN.

    See Also
    --------
    train

    Examples
    --------
    >>> import napari_edges as ne
    >>> objects = ne.predict(image, ne.Model.load("nuclei.edges-model"))  # doctest: +SKIP
    """
    values, masked = checks.real_array(image)
    full = Layout.of(values.shape, axes, spacing, channel_axis)
    warn_if_color(values.shape, axes, channel_axis)
    model = as_model(model)._at(None) if spacing is None else model
    predictor = Predictor.of({"model": model, "output": output, "sensitivity": sensitivity}, full)
    frames = full.to_frames(values if masked is None else np.ma.masked_array(values, masked))
    result: NDArray[Any] = np.empty((full.frames, *full.frame_shape), predictor.dtype)

    def fill(index: int) -> None:
        found = predictor.on(frames[index], Levels.of_frame(frames[index]))
        result[index] = (
            found if output in _MAPS else renumber(found, np.ones(found.max() + 1, bool))
        )

    with progress.portion(1 / full.frames):
        for_each(fill, range(full.frames))
    return full.combined().from_frames(result)
