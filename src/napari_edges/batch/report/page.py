"""The page itself. It holds all that it shows, and its policy lets a browser load nothing else."""

import base64
import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from importlib import resources
from pathlib import Path

from ... import __version__
from ...core import files
from ..columns import verdict_columns
from ..overview import CORRECTED, DONE, EMPTY, FAILED, LEFT_OUT, NOT_RUN, Entry, Overview
from ..records import FOLDER
from ..summary import counted, listed
from .distributions import ANALYZED, distinct_tables
from .gallery import folder_of, gallery, with_overlays
from .measurements import measurements
from .methods import methods, totals_of
from .overlays import Overlay
from .text import escaped, full_name_of, joined

_STATUSES = (FAILED, NOT_RUN, LEFT_OUT, CORRECTED, EMPTY)
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{}'"


def write_report(path: Path, overview: Overview) -> None:
    """Write one self-contained web page.

    It first makes the overlays that are missing. A `ResultWriter` that `keeps_overlays` saves that.
    """
    pictured = list(with_overlays(overview))
    own = [overlay for entry, overlay in pictured if entry.status in ANALYZED]
    sizes = [overlay.pixel_size for overlay in own if isinstance(overlay, Overlay)]
    sections = {
        "Measurements": measurements(overview),
        "Checks": _checks(overview),
        "Failures and notes": _failures_and_notes(overview.entries),
        "Methods": _methods(methods(overview, sizes if len(sizes) == len(own) else ())),
        "Images": gallery(overview, pictured),
        "Recipe": _recipe(overview),
    }
    bodies = {title: body for title, parts in sections.items() if (body := "\n".join(parts))}
    style, script = (
        resources.files(__package__).joinpath(name).read_text("utf-8")
        for name in ("page.css", "page.js")
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    title = escaped(_title(overview))
    lines = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY.format(digest)}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>\n<style>{style}</style>\n</head>\n<body>\n<header>",
        f"<h1>{title}</h1>\n<p>{escaped(_headline(overview))}</p>",
        f'<p class="aside">napari-edges {__version__}, {date.today()}</p>\n<nav>',
        *(f'<a href="#{_anchor(name)}">{name}</a>' for name in bodies),
        "</nav>\n</header>",
        *(f'<section id="{_anchor(k)}">\n<h2>{k}</h2>\n{v}\n</section>' for k, v in bodies.items()),
        f"<dialog></dialog>\n<script>{script}</script>\n</body>\n</html>\n",
    ]
    files.write_text(path, "\n".join(lines))


def _anchor(title: str) -> str:
    return title.split()[0].lower()


def _title(overview: Overview) -> str:
    folder = folder_of(overview)
    return f"Report on {folder.resolve().name}" if folder else "Report"


def _headline(overview: Overview) -> str:
    entries = overview.entries
    statuses, conditions = Counter(e.status for e in entries), {e.condition for e in entries}
    text = counted(len(entries), "image")
    text += f" in {len(conditions):,} conditions" * (len(conditions) > 1)
    if exceptions := [f"{statuses[each]:,} {each}" for each in _STATUSES if statuses[each]]:
        text += f" ({', '.join(exceptions)})"
    totals = totals_of(overview)
    return text + f", with {joined(totals)}" * bool(totals) + "."


def _checks(overview: Overview) -> Iterator[str]:
    rows = []
    for word, entries in distinct_tables(overview).items():
        for column in dict.fromkeys(c for e in entries for c in verdict_columns(e.tables[word])):
            verdicts = [(e, e.tables[word][column]) for e in entries if column in e.tables[word]]
            counts = Counter(verdict for _, own in verdicts for verdict in own)
            failing = [full_name_of(entry) for entry, own in verdicts if (own == "fail").any()]
            where = listed(failing, "image") if failing else ""
            rows.append([overview.steps[word].name, column, counts["pass"], counts["fail"], where])
    if rows:
        yield _table(["Step", "Check", "Pass", "Fail", "Fails in"], rows)


def _failures_and_notes(entries: Sequence[Entry]) -> Iterator[str]:
    rows = [
        [full_name_of(entry), status, ("Nothing was found. " * (status == EMPTY)) + entry.message]
        for status in _STATUSES
        for entry in entries
        if entry.status == status
    ]
    notices: dict[str, list[str]] = {}
    for entry in entries:
        if entry.status == DONE and entry.message:
            notices.setdefault(entry.message, []).append(full_name_of(entry))
    rows += [
        [listed(own, "image") if own[1:] else own[0], DONE, text] for text, own in notices.items()
    ]
    if rows:
        yield _table(["Image", "Status", "Note"], rows)


def _table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    head = "".join(f"<th>{each}</th>" for each in headings)
    body = ("".join(f"<td>{escaped(cell)}</td>" for cell in row) for row in rows)
    lines = "".join(f"<tr>{cells}</tr>\n" for cells in body)
    return f'<div class="rows"><table><tr>{head}</tr>\n{lines}</table></div>'


def _methods(paragraph: str) -> Iterator[str]:
    yield f"<blockquote>{escaped(paragraph)}</blockquote>"
    yield '<button id="copy">Copy</button>'


def _recipe(overview: Overview) -> Iterator[str]:
    options = {k.replace("_", " "): v for k, v in overview.overrides._asdict().items() if v}
    given = [f"{name} {value}" for name, value in options.items()]
    given += [f"{path.name} as “{name}”" for name, path in overview.inputs.items()]
    yield "<p>To repeat the analysis, save this as <code>recipe.edges.json</code>, and run it with"
    yield f"napari-edges {__version__}."
    if any(step.model for step in overview.steps.values()):
        yield f"Copy its model beside it, from the results' hidden folder <code>{FOLDER}</code>."
    yield f"The run was also given {escaped(joined(given))}." * bool(given) + "</p>"
    yield f"<pre>{escaped(overview.recipe)}</pre>"
