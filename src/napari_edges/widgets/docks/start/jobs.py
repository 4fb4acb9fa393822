"""What people come for, and the widgets that each job goes through."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .... import samples
from ..calipers import Calipers
from ..contours import Contours
from ..families import FindEdges, ShockFilters
from ..lines import Lines
from ..measure import Measure
from ..objects import Objects
from ..outline import Outline
from ..pipeline.dock import PipelineWidget
from .image import ImageChoice
from .moves import (
    Progress,
    apply_preview,
    keep_shapes,
    measure_objects,
    offer_folder,
    offer_objects,
    preview,
    preview_alike,
    take_image,
)


@dataclass(frozen=True, eq=False)
class Stage:
    title: str
    form: type[Any]
    hint: str
    #: Called with the form as it is shown, and before the user goes on from it.
    enter: Callable[[Any, Progress], None] | None = None
    finish: Callable[[Any, Progress], None] | None = None
    #: The operators whose results it is for, and whether later stages need one.
    makes: tuple[str, ...] = ()
    is_needed: bool = False
    #: Whether all such results count, and not only the newest.
    makes_many: bool = False
    #: Whether it serves during a review of a folder's results too.
    corrects: bool = False
    #: What its controls start with.
    values: Mapping[str, Any] = field(default_factory=dict)


class Job(NamedTuple):
    #: That of its picture.
    name: str
    title: str
    purpose: str
    sample: Callable[[], samples.Sample]
    stages: tuple[Stage, ...]


def _image(hint: str = "") -> Stage:
    return Stage("Image", ImageChoice, f"Choose the image to try it on. {hint}".strip())


def _finding(
    form: type[Any], operator: str, hint: str, title: str = "Find", **values: Any
) -> Stage:
    return Stage(title, form, hint, preview, apply_preview, (operator,), True, values=values)


def _correcting(hint: str) -> Stage:
    return Stage("Correct", Outline, f"Optional. {hint}", offer_objects, corrects=True)


def _outlining(hint: str, objects: str) -> tuple[Stage, ...]:
    return (
        _finding(Objects, "watershed", hint, objects=objects),
        _correcting("Mend what is wrong in this image."),
        Stage(
            "Measure",
            Measure,
            "Click a row to see its object. In the plot, drag to drop some.",
            measure_objects,
            makes=("measure",),
        ),
    )


_OBJECTS_HINT = (
    "If objects are split or merged, draw the diameter of one. For a ring around each, click Apply "
    "and then choose that output."
)
_REPEAT = Stage(
    "Repeat", PipelineWidget, "Run these steps on a folder, or save them.", offer_folder
)

JOBS = (
    Job(
        "edges",
        "Find edges",
        "Thin lines where brightness or color changes.",
        samples.tissue,
        (
            _image(),
            _finding(
                FindEdges, "edges", "Raise sigma until the detail that you do not want is gone."
            ),
            Stage(
                "Measure",
                Contours,
                "Optional. The same edges as curves. Click Apply to export their lengths.",
                preview_alike(FindEdges),
                apply_preview,
                ("contours",),
            ),
            _REPEAT,
        ),
    ),
    Job(
        "sharpen",
        "Sharpen",
        "Make blurred edges crisp, with no halos.",
        samples.blurred,
        (
            _image(),
            _finding(ShockFilters, "shock", "More iterations mend a wider blur.", "Sharpen"),
            _REPEAT,
        ),
    ),
    Job(
        "objects",
        "Count and\nmeasure objects",
        "Nuclei, particles, pores: things on a background.",
        samples.marked_cells,
        (
            _image("Of several channels, take the one that shows the objects; all are measured."),
            *_outlining(_OBJECTS_HINT, "auto"),
            _REPEAT,
        ),
    ),
    Job(
        "cells",
        "Cells or grains\nbetween walls",
        "Things that fill the image, with thin lines between them.",
        samples.grains,
        (
            _image("Of several channels, take the one that shows the walls; all are measured."),
            *_outlining("If cells are split or merged, draw the diameter of one.", "cells"),
            _REPEAT,
        ),
    ),
    Job(
        "lines",
        "Trace lines",
        "Fibers, vessels, cracks: their lengths, widths and branches.",
        samples.vessels,
        (
            _image(),
            _finding(
                Lines,
                "lines",
                "Set your lines' range of widths. For a folder, say if they are bright or dark.",
            ),
            _correcting("Trace a line that was missed, or delete one."),
            Stage("Measure", Lines, "Select a line to see its width along its length."),
            _REPEAT,
        ),
    ),
    Job(
        "part",
        "Measure a part",
        "Widths, diameters and angles, with tolerances.",
        samples.brackets,
        (
            _image(),
            Stage(
                "Measure",
                Calipers,
                "Draw lines across what you want to measure, or fit a shape.",
                take_image,
                keep_shapes,
                ("caliper", "gauge", "between", "check"),
                is_needed=True,
                makes_many=True,
            ),
            _REPEAT,
        ),
    ),
)
