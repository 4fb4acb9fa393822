"""A pipeline on one file: reading its sources, and what to tell the user about how it was taken."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ...core import checks, progress
from ...core.axes import ImageMeta, Role
from ...core.errors import InputError, Notice, collecting_notices
from ...core.parameters import InputType
from ...core.units import PIXEL
from ...core.value import Value
from ...io.image import ImageFile, corrected
from ...io.reader import read
from ...io.stored import is_large
from ...pipeline.bind import BoundStep, bind_all
from ...pipeline.execute import execute
from ...pipeline.order import needed_for
from ...pipeline.sources import metas_like, placeless
from ...pipeline.step import SOURCE, Step
from ...results import types
from ..records import Records
from ..tables import read_table


class FileOverrides(NamedTuple):
    """What the user says in place of the files. A results folder's records store these names."""

    axes: str | None = None
    spacing: Mapping[str, float] | None = None
    unit: str | None = None
    trust_resolution: bool = False

    def recorded(self) -> dict[str, Any]:
        """A later option is left out unless it is set, so that earlier records still match."""
        return {k: v for k, v in self._asdict().items() if v is not False}


class Source(NamedTuple):
    value: Value
    notices: tuple[Notice, ...] = ()

    @classmethod
    def read(
        cls, path: Path, takes: InputType, overrides: FileOverrides, series: int = 0
    ) -> "Source":
        if takes.is_array:
            return cls.of(read_image(path, overrides, series))
        if not takes.is_in_files:
            raise InputError(f"{takes.value} cannot be read from a file", "make them in a recipe")
        # A table of ours has its unit in the folder's records.
        record = Records(path.parent).record(path)
        unit = (record.unit or PIXEL) if record else overrides.unit
        return cls(Value(read_table(path), types.TABLE, placeless(unit)))

    @classmethod
    def of(cls, image: ImageFile) -> "Source":
        meta = image._meta.resolved()
        if not meta.notice and any(meta.shape[n] > 1 for n in meta.with_role(Role.UNKNOWN)):
            unnamed = "The file does not name every axis, so it is taken plane by plane."
            meta = replace(meta, notice=unnamed)
        return cls(Value(image.data, types.INTENSITY, meta), image._notices)


def read_image(path: Path, overrides: FileOverrides, series: int = 0) -> ImageFile:
    image = read(path, series=series, trust_resolution=overrides.trust_resolution)
    if checks.is_lazy(image.data) and not is_large(image.data):  # A short movie.
        from ...lazy.computing import computed

        with progress.portion(0):
            image = replace(image, data=computed(image.data))
    return corrected(image, overrides.axes, overrides.spacing, overrides.unit)


def bound_to(steps: Sequence[Step], sources: Mapping[str, Source]) -> list[BoundStep]:
    values = {name: each.value for name, each in sources.items()}
    shapes = {name: v.meta.shape if v.type.is_image else None for name, v in values.items()}
    return bind_all(steps, metas_like(values[SOURCE].meta, shapes))


def run_on(
    steps: Sequence[Step],
    sources: Mapping[str, Source],
    wanted: Iterable[str] | None = None,
    given: Mapping[str, Any] | None = None,
) -> tuple[dict[str, Value], list[Notice]]:
    """The result of each step that the `wanted` ones need, and what the user may not expect.

    `given` has the data of any steps that are not to be computed.
    """
    bound, meta, given = bound_to(steps, sources), sources[SOURCE].value.meta, given or {}
    needed = steps if wanted is None else needed_for(steps, wanted, given)
    names = {step.name for step in needed} - given.keys()
    results = {x.step.name: x.value(given[x.step.name]) for x in bound if x.step.name in given}
    data = {name: each.value.data for name, each in sources.items()} | dict(given)
    notices = [notice for step in bound for notice in step.notices]
    with collecting_notices(notices):
        results |= execute([each for each in bound if each.step.name in names], data)
    return results, list(
        dict.fromkeys([*notices, *sources[SOURCE].notices, *_left_to(meta, bound)])
    )


def _left_to(meta: ImageMeta, steps: Sequence[BoundStep]) -> Iterator[Notice]:
    undecided = [each for each in steps if each.step.inputs == (SOURCE,) and not each.step.channels]
    count = 1 if meta.stacked_channels is None else meta.shape[meta.stacked_channels]
    if count > 1 and any(each.layout.channel_axis is None for each in undecided):
        yield Notice(f"Its {count} channels are taken as separate frames.", "channels")
    if any(x.meta.unit == PIXEL and not x.operator.result.is_image for x in steps):
        text = "It does not say how large a pixel is, so its lengths are in pixels."
        yield Notice(text, "spacing")
