"""The public face of a recipe."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import ArrayLike

from ..core import checks, files
from ..core.checks import real_array
from ..core.errors import InputError, located
from ..core.grid import Grid
from ..core.layout import Axes, Spacing
from ..core.units import check_unit
from . import recipe
from .bind import ordered, plan
from .execute import compute
from .grids import grids_like, typical_grid
from .limits import MAX_BYTES
from .script import script_of
from .step import SOURCE, Step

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
        with located(str(path.name or path)):
            if path.is_dir():
                raise InputError("it is a folder", f"name a recipe, which ends in {recipe.SUFFIX}")
            with path.open("rb") as file:
                return cls._of(*recipe.parse(file.read(MAX_BYTES + 1)))

    def save(self, path: files.FilePath) -> None:
        """Write a recipe with every parameter spelled out. Its name should end in .edges.json."""
        if not self._steps:
            raise InputError("the pipeline has no steps to save", "add one")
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
        return compute(plan(self._steps, grids_like(grid, shapes)), arrays)

    def to_script(self) -> str:
        """Write Python that defines ``run(image)``, which gives the same arrays without napari.

        The script is for images like the layer that the pipeline was taken from. Otherwise it is
        for planes or volumes, as the steps say, with color last if they take channels together.
        """
        return script_of(self._steps, self._inputs, self._grid or typical_grid(self._steps))

    @classmethod
    def from_layer(cls, layer: "Layer") -> Self:
        """The steps that made a result layer. Other layers that they read become `inputs`.

        If a widget opened the source as one channel of a file, the first steps pick the channels.
        """
        from ..viewer.graph.to_pipeline import steps_behind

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
        from ..viewer.graph.transaction import Work

        told = {"axes": axes, "spacing": spacing, "channel_axis": channel_axis}
        work = Work.replaying(viewer, layer, self._steps, self._checked_inputs(inputs), **told)
        added = iter(work.finish())
        return {
            name: work.picked[name] if name in work.picked else next(added) for name in self.names
        }

    def _checked_inputs(self, given: Mapping[str, Any] | None) -> dict[str, Any]:
        given = dict(given or {})
        for name in given.keys() - set(self._inputs):
            raise InputError(
                f"the pipeline has no input {name!r}; it has {', '.join(self._inputs) or 'none'}",
                checks.suggestion(name, self._inputs),
            )
        for step in self._steps:
            for name in set(step.needs).intersection(self._inputs).difference(given):
                raise InputError(
                    f"step {step.name!r} needs the input {name!r}", f"pass inputs={{{name!r}: …}}"
                )
        return given


def _shape(array: Any, name: str) -> tuple[int, ...]:
    return tuple((array if checks.is_lazy(array) else real_array(array, name)[0]).shape)
