"""The public face of a recipe."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import ArrayLike

from ..core import checks, files, notebook
from ..core.axes import ImageMeta, Overrides
from ..core.checks import real_array
from ..core.errors import InputError, located, warn
from ..core.foreign import Dimensions, check_own_spacing, has_names
from ..core.layout import Axes, Spacing
from ..core.parameters import InputType, plain_signature
from ..core.units import check_unit
from . import recipe
from .bind import bind_all
from .execute import execute
from .limits import MAX_BYTES
from .order import ordered
from .script import script_of
from .sources import metas_like, placeless, source_types, typical_meta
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
        self._results: tuple[str, ...] | None = None
        #: That of the layer that it was taken from, for which `to_script` writes.
        self._meta: ImageMeta | None = None
        #: What the steps lack of that layer, for a warning when they are written down.
        self._notice = ""

    @classmethod
    def _of(
        cls, steps: Sequence[Step], inputs: Sequence[str], meta: ImageMeta | None = None
    ) -> Self:
        pipeline = cls(inputs=inputs)
        pipeline._steps, pipeline._meta = ordered(steps, inputs), meta
        return pipeline

    def __repr__(self) -> str:
        calls = (f"{s.name} = {s.operator.name}({', '.join(s.needs)})" for s in self._steps)
        return f"Pipeline({', '.join(calls)})"

    def _repr_html_(self) -> str:
        rows = [(s.name, s.operator.name, ", ".join(s.inputs), s.summary) for s in self._steps]
        steps = notebook.table(rows, ["step", "operator", "input", "parameters"])
        return notebook.card("Pipeline", steps if rows else notebook.note("It has no steps yet."))

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the steps, in the order in which they run."""
        return tuple(step.name for step in self._steps)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the further sources that `run` and `apply` need."""
        return tuple(self._inputs)

    @property
    def results(self) -> tuple[str, ...]:
        """The names of the steps that a folder run writes. Assign some, or None for all."""
        return tuple(name for name in self.names if name in (self._results or [name]))

    @results.setter
    def results(self, names: str | Sequence[str] | None) -> None:
        self._results = recipe.results_among(self._steps, names)

    @plain_signature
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
            The operator's arguments, such as `kernel` or `sigma`. An array can be given as
            ``{"input": name}``, and a model by its path.
        """
        entry = {"name": name, "operator": operator, "input": input, "parameters": parameters}
        how = {"take": take, "channels": channels, "unit": unit}
        step = recipe.step_from({**entry, **how}, len(self._steps) + 1, shorthands=True)
        self._steps = ordered([*self._steps, step.with_model_read(Path())], self._inputs)
        return self

    @classmethod
    def load(cls, path: files.FilePath) -> Self:
        """Read the recipe at `path`. A mistake in it is a `ValueError` that names the step."""
        path = files.expanded(path)
        with located(str(path.name or path)):
            if path.is_dir():
                raise InputError("it is a folder", f"name a recipe, which ends in {recipe.SUFFIX}")
            with path.open("rb") as file:
                steps, inputs, results = recipe.parse(file.read(MAX_BYTES + 1))
            pipeline = cls._of([step.with_model_read(path.parent) for step in steps], inputs)
        pipeline.results = results
        return pipeline

    def save(self, path: files.FilePath) -> None:
        """Write a recipe with every parameter spelled out. `path` should end in .edges.json.

        It names a model by its path from there and its hash. One with no file gets one beside it.
        """
        if not self._steps:
            raise InputError("the pipeline has no steps to save", "add one")
        recipe.text_of(self._steps, self._inputs)  # Any error comes before a model is written.
        steps = [step.with_model_kept(files.expanded(path).parent) for step in self._steps]
        files.write_text(path, recipe.text_of(steps, self._inputs, self.results))
        if self._notice:
            warn(self._notice)

    @plain_signature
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
        image : array_like
            The source, in memory or lazy.
        axes : int or sequence of int, optional
            The axes in space; by default all but `channel_axis`. A step that says it takes planes
            filters the last two. Those of an `xarray.DataArray` can be given by name.
        spacing : float or sequence of float or "coords", optional
            The pixel size along each of `axes`. "coords" takes it from a DataArray's coordinates,
            and makes each resulting image a DataArray.
        channel_axis : int, optional
            The axis that holds colors or bands, or its name in a DataArray.
        unit : str, optional
            That of `spacing`. By default it is taken to be the one that the steps name.
        inputs : mapping, optional
            An array for each of the pipeline's `inputs`.

        Returns
        -------
        results : dict
            What each step's function returns, by the steps' names.
        """
        sources: dict[str, Any] = {SOURCE: image, **self._checked_inputs(inputs)}
        named = None
        if has_names(axes, spacing, channel_axis):
            named = Dimensions.of(image, axes, spacing, channel_axis)
            sources, (axes, spacing, channel_axis) = named.aligned(sources), named.given
        takes, unit = source_types(self._steps), unit and check_unit(unit)
        shapes = {name: _shape(name, data, takes.get(name)) for name, data in sources.items()}
        if spacing is None:
            check_own_spacing(image)
        if (shape := shapes[SOURCE]) is None:
            meta = placeless(unit)
        else:
            meta = ImageMeta.of_array(shape, Overrides(axes, spacing, channel_axis), unit)
        steps = bind_all(self._steps, metas_like(named.numbered(meta) if named else meta, shapes))
        for text in dict.fromkeys(notice.text for step in steps for notice in step.notices):
            warn(text)
        return {
            name: named.wrapped(value.data, value.meta)
            if named and named.is_kept and value.type.is_image
            else value.data
            for name, value in execute(steps, sources).items()
        }

    def to_script(self) -> str:
        """Write Python that defines ``run(image)``, which gives the same arrays without napari.

        The script is for images like the layer that the pipeline was taken from. Otherwise it is
        for planes or volumes, as the steps say, with color last if they take channels together.
        """
        if self._notice:
            warn(self._notice)
        return script_of(self._steps, self._inputs, self._meta or typical_meta(self._steps))

    @classmethod
    def from_layer(cls, layer: "Layer | Sequence[Layer]") -> Self:
        """The steps that made a result `layer`, or a list of them.

        Other layers that they read become `inputs`. If a widget opened the source as one channel
        of a file, the first steps pick the channels.
        """
        from ..viewer.graph.to_pipeline import corrections_notice, listed, steps_behind

        layers = listed(layer)
        pipeline = cls._of(*steps_behind(layers))
        pipeline._notice = corrections_notice(layers)
        return pipeline

    @plain_signature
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
        viewer : napari.Viewer or napari.components.ViewerModel
            Where the layers are added.
        layer : Layer or str
            The source, or its name.
        axes : int or sequence of int, optional
            The layer's axes in space; by default those that its labels suggest.
        spacing : float or sequence of float, optional
            The pixel size along each of `axes`; by default the layer's scale.
        channel_axis : int, optional
            An axis of a gray layer whose images form one multispectral image.
        inputs : mapping, optional
            A layer, its name or an array for each of the pipeline's `inputs`.

        Returns
        -------
        layers : dict
            By the steps' names.
        """
        from ..viewer.graph.transaction import Transaction

        overrides = Overrides(axes, spacing, channel_axis)
        work = Transaction.replaying(
            viewer, layer, self._steps, self._checked_inputs(inputs), overrides
        )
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
                    f"step {step.name!r} needs the input {name!r}",
                    f"pass inputs={{{name!r}: …}}",
                    "inputs",
                )
        return given


def _shape(name: str, data: Any, takes: InputType | None) -> tuple[int, ...] | None:
    if takes is not None and not takes.is_array:
        return None
    return tuple((data if checks.is_lazy(data) else real_array(data, name)[0]).shape)
