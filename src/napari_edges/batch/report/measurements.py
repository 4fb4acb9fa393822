"""The section of the report that has the plots."""

from collections.abc import Iterator, Sequence

from ..overview import Entry, Overview
from ..summary import counted, listed
from .distributions import ANALYZED, Distribution, distributions, groupings
from .plot import plot
from .text import escaped, full_name_of, natural_order

#: The other plots are folded away.
_FEATURED = 6
#: With more images, only the featured plots name their dots.
_MOST_NAMED = 150
_LEGEND = (
    "<p>A dot is the mean of one image, and the black line the mean of the dots. The shape behind "
    "them shows all values. No statistical test was made: the objects of one image are not "
    "independent, and the images of one sample may not be.</p>"
)


def measurements(overview: Overview) -> Iterator[str]:
    if not (found := distributions(overview)):
        return
    entries = [entry for entry in overview.entries if entry.tables]
    yield _LEGEND
    if any(map(_has_frames, entries)):
        yield "<p>The frames of a stack are pooled, so what lasts for several counts in each.</p>"
    if absent := [full_name_of(e) for e in overview.entries if e.status not in ANALYZED]:
        names = escaped(listed(absent, "image"))
        yield f'<p>Not in the plots: {names}. <a href="#failures">See why.</a></p>'
    ways = groupings(entries)
    if len(ways) > 1:
        options = "".join(f"<option>{escaped(name)}</option>" for name in ways)
        yield f'<p><label>Group by <select autocomplete="off">{options}</select></label></p>'
    names_steps = len({each.step for each in found}) > 1
    for n, grouping in enumerate(ways.values()):
        order, figures = sorted(set(map(grouping, entries)), key=natural_order), list[str]()
        for each in found:
            is_named = len(entries) <= _MOST_NAMED or len(figures) < _FEATURED
            drawing, beyond = plot(each, each.by(grouping), order, names_images=is_named)
            figures.append(_figure(each, drawing, beyond, names_steps))
        yield f'<div class="grouping"{" hidden" * (n > 0)}>{_grid(figures[:_FEATURED])}'
        if rest := figures[_FEATURED:]:
            summary = counted(len(rest), "more plot")
            yield f"<details><summary>{summary}</summary>{_grid(rest)}</details>"
        yield "</div>"


def _has_frames(entry: Entry) -> bool:
    tables = entry.tables.values()
    return any(t[name].any() for t in tables for name in ("frame", "plane") if name in t)


def _grid(figures: Sequence[str]) -> str:
    return "\n".join(['<div class="plots">', *figures, "</div>"])


def _figure(each: Distribution, drawing: str, beyond: int, names_step: bool) -> str:
    title = f"{each.step}: " * names_step + each.column
    note = f'<p class="aside">Beyond the axis, but in the means: {counted(beyond, "value")}.</p>'
    return (
        f"<figure><figcaption><h3>{escaped(title)}</h3>"
        '<button data-save="svg" title="Save as SVG">SVG</button>'
        '<button data-save="png" title="Save as PNG">PNG</button>'
        f"</figcaption>{drawing}{note * (beyond > 0)}</figure>"
    )
