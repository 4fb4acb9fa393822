"""The section of the report that shows each image with its outlines."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from pathlib import Path

from ...core import progress
from ...core.errors import EXPECTED, cause_of
from ...pipeline.sources import source_types
from ...pipeline.step import SOURCE
from ..columns import count_of
from ..overview import DONE, FAILED, NOT_RUN, Entry, Overview
from ..summary import counted
from .distributions import countable, groupings
from .overlays import Overlay, Overlays
from .text import escaped, name_of, natural_order

#: With more images, their pictures are half as large.
_MOST_LARGE = 150

#: An image, with its overlay or why it has none.
Pictured = tuple[Entry, Overlay | str]


def folder_of(overview: Overview) -> Path | None:
    return next((path.parent for e in overview.entries for path in e.results.values()), None)


def with_overlays(overview: Overview) -> Iterator[Pictured]:
    """The images that have results. A run on tables has none."""
    entries = [e for e in overview.entries if e.results and e.status not in (FAILED, NOT_RUN)]
    takes, folder = source_types(list(overview.steps.values())).get(SOURCE), folder_of(overview)
    if not (entries and folder and entries[0].record and takes and takes.is_array):
        return
    overlays = Overlays(folder, overview.steps, entries[0].record.settings)
    for entry in entries:
        progress.check()
        try:
            with progress.portion(0):
                overlay: Overlay | str = overlays.of(entry, overview)
        except CancelledError:
            raise
        except Exception as error:  # The numbers are worth having without a picture.
            overlay = cause_of(error) if isinstance(error, EXPECTED) else repr(error)
        yield entry, overlay


def gallery(overview: Overview, pictured: Sequence[Pictured]) -> Iterator[str]:
    if not pictured:
        return
    overlays = [overlay for _, overlay in pictured if isinstance(overlay, Overlay)]
    legend = {name: color for overlay in overlays for name, color in overlay.legend.items()}
    keys = [f'<i style="background:{escaped(c)}"></i>{escaped(name)}' for name, c in legend.items()]
    notes = {overlay.note for overlay in overlays}
    shared = notes.pop() if len(notes) == 1 else ""
    yield (
        "<p>"
        + f"Outlines: {', '.join(keys)}. " * bool(keys)
        + f"Shown: {escaped(shared)}. " * bool(shared)
        + "Each image has its own contrast, so do not compare their brightness.</p>"
    )
    yield '<p><input type="search" placeholder="Find an image" aria-label="Find an image"></p>'
    grouping, nouns = next(iter(groupings(overview.entries).values())), countable(overview)
    albums: dict[str, list[str]] = {}
    for entry, overlay in sorted(pictured, key=lambda pair: natural_order(name_of(pair[0]))):
        figure = _figure(entry, overlay, nouns, shared, is_small=len(pictured) > _MOST_LARGE)
        albums.setdefault(grouping(entry), []).append(figure)
    for name in sorted(albums, key=natural_order):
        heading = f"<h3>{escaped(name)}</h3>" * (len(albums) > 1)
        yield f'<div class="album">{heading}<div class="pictures">'
        yield from albums[name]
        yield "</div></div>"


def _figure(
    entry: Entry, overlay: Overlay | str, nouns: Mapping[str, str], shared: str, is_small: bool
) -> str:
    notes = [counted(count_of(entry.tables[w]), nouns[w]) for w in nouns if w in entry.tables]
    if isinstance(overlay, Overlay):
        source = f"data:image/webp;base64,{escaped(overlay.small if is_small else overlay.large)}"
        picture = f'<img loading="lazy" tabindex="0" alt="Outlines" src="{source}">'
        notes += [overlay.note] * (overlay.note not in (shared, ""))
    else:
        picture = f'<p class="aside">No picture: {escaped(overlay)}.</p>'
    status = f"<mark>{entry.status}</mark> " * (entry.status != DONE)
    return (
        f"<figure>{picture}<figcaption><bdi>{escaped(name_of(entry))}</bdi><br>"
        f'{status}<span class="aside">{escaped("; ".join(notes))}</span></figcaption></figure>'
    )
