"""The public face of a recipe."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, files
from ..engine import progress
from ..engine.source import real_array
from ..grid import Grid
from ..layout import Axes, Spacing
from . import recipe
from .planning import Planned, ordered, plan
from .script import script_of
from .step import SOURCE, TAKES, Input, Step, blaming
from .units import check_unit

if TYPE_CHECKING:
    from napari.components import ViewerModel
    from napari.layers import Layer


class Pipeline:
    """Named steps that turn an image into results, in memory, in a viewer or in a script.

    Parameters
    ----------
    inputs : sequence of str
        The names of further sources, beside the image, which is called ``"image"``.

    Examples
    --------
    >>> import napari_edges as ne
    >>> pipeline = ne.Pipeline().add("sharp", "shock", iterations=5)
    >>> pipeline.add("outline", "edges", input="sharp", kernel="sobel")
    Pipeline(sharp = shock(image), outline = edges(sharp))
    >>> pipeline.run([0, 0, 0, 1, 8, 9, 9, 9])["outline"].astype(int)
    array([0, 0, 0, 0, 1, 0, 0, 0])
    """

    def __init__(self, *, inputs: Sequence[str] = ()) -> None:
        self._inputs = [inputs] if isinstance(inputs, str) else list(inputs)
        self._steps = ordered([], self._inputs)
        #: That of the layer that it was taken from, for which `to_script` writes.
        self._grid: Grid | None = None

    @classmethod
    def _of(cls, steps: Sequence[Step], inputs: Sequence[str], grid: Grid | None = None) -> Self:
        pipeline = cls(inputs=inputs)
        pipeline._steps, pipeline._grid = ordered(steps, inputs), grid
        return pipeline

    def __repr__(self) -> str:
        calls = (f"{s.name} = {s.operator.name}({', '.join(s.needs)})" for s in self._steps)
        return f"Pipeline({', '.join(calls)})"

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the steps, in the order in which they run."""
        return tuple(step.name for step in self._steps)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the further sources that `run` and `apply` need."""
        return tuple(self._inputs)

    def add(
        self,
        name: str,
        operator: str,
        /,
        *,
        input: str | Sequence[str] = SOURCE,
        take: str | None = None,
        channels: str | None = None,
        unit: str | None = None,
        **parameters: Any,
    ) -> Self:
        """Append a step, and return this pipeline.

        Parameters
        ----------
        name : str
            What the step's result is called.
        operator : str
            The name of a function, such as "edges".
        input : str or sequence of str
            An earlier step or a source. Several are taken as channels.
        take : {"planes", "volumes", "lines"}, optional
            What to filter, whatever the image would suggest.
        channels : {"together", "apart"}, optional
            Whether channels form one image or a stack, likewise.
        unit : str, optional
            The unit of length of thresholds and of a physical sigma, such as "um" or "pixel".
        **parameters
            The operator's arguments. An array can be given as ``{"input": name}``.
        """
        entry = {"name": name, "operator": operator, "input": input, "parameters": parameters}
        how = {"take": take, "channels": channels, "unit": unit}
        step = recipe.step_from({**entry, **how}, len(self._steps) + 1)
        self._steps = ordered([*self._steps, step], self._inputs)
        return self

    @classmethod
    def load(cls, path: files.FilePath) -> Self:
        """Read a recipe. Any mistake in it is a `ValueError` that names the file and the step."""
        path = Path(path).expanduser()
        with path.open("rb") as file:
            content = file.read(recipe.MAX_BYTES + 1)
        try:
            return cls._of(*recipe.parse(content))
        except ValueError as refusal:
            raise ValueError(f"{path.name}: {refusal}") from None

    def save(self, path: files.FilePath) -> None:
        """Write a recipe with every parameter spelled out. Its name should end in .edges.json."""
        if not self._steps:
            raise ValueError("the pipeline has no steps to save; add one")
        files.write_text(path, recipe.text_of(self._steps, self._inputs))

    def run(
        self,
        image: ArrayLike,
        *,
        axes: Axes = None,
        spacing: Spacing = None,
        channel_axis: int | None = None,
        unit: str | None = None,
        inputs: Mapping[str, ArrayLike] | None = None,
    ) -> dict[str, Any]:
        """Compute every step.

        Parameters
        ----------
        image, axes, spacing, channel_axis
            As for `gradient`. A step that says it takes planes filters the last two of `axes`.
        unit : str, optional
            That of `spacing`. By default it is taken to be the one that the steps name.
        inputs : mapping, optional
            An array for each of the pipeline's `inputs`.

        Returns
        -------
        results : dict
            What each step's function returns, by the steps' names.
        """
        arrays: dict[str, Any] = {SOURCE: image, **self._checked_inputs(inputs)}
        shapes = {name: _shape(array, name) for name, array in arrays.items()}
        grid = Grid.told(shapes[SOURCE], axes, spacing, channel_axis, unit and check_unit(unit))
        planned = plan(self._steps, {name: _like(grid, shape) for name, shape in shapes.items()})
        return self._compute(planned, arrays)

    def _compute(self, planned: Sequence[Planned], arrays: dict[str, Any]) -> dict[str, Any]:
        for step, layout, parameters in planned:
            channels = [arrays[name] for name in step.inputs]
            values = {
                k: arrays[v.name] if isinstance(v, Input) else v for k, v in parameters.items()
            }
            with blaming(step.name), progress.portion(1 / len(planned)):
                data = channels[0] if len(channels) == 1 else _stacked(channels)
                arrays[step.name] = step.operator.run(data, layout, **values).data
        return {name: arrays[name] for name in self.names}

    def to_script(self) -> str:
        """Write Python that defines ``run(image)``, which gives the same arrays without napari.

        The script is for images like the layer that the pipeline was taken from. Otherwise it is
        for planes or volumes, as the steps say, with color last if they take channels together.
        """
        grid = self._grid or _typical_grid(self._steps)
        gray = _without_channels(grid)
        colored = grid if grid.channel_axis is not None else _with_channels(gray, 3, last=True)
        together = {step.described for step in self._steps if step.channels == "together"}
        others = {name: colored if (name,) in together else gray for name in self._inputs}
        words: dict[int | None, str] = dict(zip(grid.plane[::-1], "xy", strict=False))
        words |= {grid.depth: "z", grid.labeled_channels: "channel", grid.channel_axis: "channel"}
        axes = ", ".join(words.get(axis, "stack") for axis in range(len(grid.shape)))
        return script_of(plan(self._steps, {SOURCE: grid, **others}), self._inputs, f"({axes})")

    @classmethod
    def from_layer(cls, layer: "Layer") -> Self:
        """The steps that made a result layer. Other layers that they read become `inputs`."""
        from ..layers.chains import steps_behind

        return cls._of(*steps_behind(layer))

    def apply(
        self,
        viewer: "ViewerModel",
        layer: "Layer | str",
        *,
        axes: Axes = None,
        spacing: Spacing = None,
        channel_axis: int | None = None,
        inputs: "Mapping[str, Layer | str | ArrayLike] | None" = None,
    ) -> "dict[str, Layer]":
        """Replay the steps on a layer, and add a layer for each, or none if any step fails.

        Parameters
        ----------
        viewer, layer, axes, spacing, channel_axis
            As for `napari_edges.apply`.
        inputs : mapping, optional
            A layer, its name or an array for each of the pipeline's `inputs`.

        Returns
        -------
        layers : dict
            By the steps' names.
        """
        from ..layers.work import Work

        told = {"axes": axes, "spacing": spacing, "channel_axis": channel_axis}
        work = Work.replaying(viewer, layer, self._steps, self._checked_inputs(inputs), **told)
        return dict(zip(self.names, work.finish(), strict=True))

    def _checked_inputs(self, given: Mapping[str, Any] | None) -> dict[str, Any]:
        given = dict(given or {})
        for name in given.keys() - set(self._inputs):
            raise ValueError(
                f"the pipeline has no input {name!r}; it has {', '.join(self._inputs) or 'none'}"
                + checks.suggestion(name, self._inputs)
            )
        for step in self._steps:
            for name in set(step.needs).intersection(self._inputs).difference(given):
                raise ValueError(
                    f"step {step.name!r} needs the input {name!r}; pass inputs={{{name!r}: …}}"
                )
        return given


def _shape(array: Any, name: str) -> tuple[int, ...]:
    return tuple((array if checks.is_lazy(array) else real_array(array, name)[0]).shape)


def _stacked(channels: Iterable[Any]) -> Any:
    arrays = list(channels)
    if any(map(checks.is_lazy, arrays)):
        import dask.array

        return dask.array.stack([dask.array.asarray(array) for array in arrays])
    return (np.ma.stack if any(map(np.ma.isMaskedArray, arrays)) else np.stack)(arrays)


def _without_channels(grid: Grid) -> Grid:
    return grid.rearranged([axis for axis in range(len(grid.shape)) if axis != grid.channel_axis])


def _with_channels(gray: Grid, count: int, *, last: bool) -> Grid:
    axes = list(range(len(gray.shape)))
    grid = replace(gray.rearranged(axes, (count,)), channel_axis=0)
    return grid.rearranged([*(axis + 1 for axis in axes), 0]) if last else grid


def _like(grid: Grid, shape: tuple[int, ...]) -> Grid | None:
    """That of a further input: the image's, or that without channels, or with them at an end."""
    gray = _without_channels(grid)
    ends = [_with_channels(gray, shape[end], last=end == -1) for end in (-1, 0) if shape]
    return next((each for each in (grid, gray, *ends) if each.shape == shape), None)


def _typical_grid(steps: Sequence[Step]) -> Grid:
    ndim = max((TAKES.index(step.take or "planes") + 1 for step in steps), default=2)
    ndim = max([ndim, *(-min(step.axes) for step in steps if step.axes)])
    color = any(step.channels and step.inputs == (SOURCE,) for step in steps)
    shape = (64,) * ndim + (3,) * color
    return Grid.told(shape, range(ndim), spacing=1, channel_axis=-1 if color else None)
