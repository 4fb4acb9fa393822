"""Which of a run's files are earlier results, and whether they are meant as inputs."""

import os
from collections.abc import Container
from pathlib import Path

from ...core import progress
from ...io.provenance import embedded_recipe
from ..names import stem_and_word
from ..records import SUMMARY_KIND, Records, respelled
from .paths import Listing


def results_among(listing: Listing, recipe: str, out: Path, words: Container[str]) -> set[Path]:
    """The results to skip, in a run of `recipe`, whose steps write `words` into `out`.

    A result is an input if it is named, or if its folder or pattern holds only results and it is
    not the run's own. A shell names all that a pattern matches, so even a named one is skipped
    beside its image, and the run's own beside any other input.
    """
    images, folder = listing.images, Path(os.path.realpath(out))
    reals, stems = set(map(os.path.realpath, images)), {file.stem for file in images}
    stems |= {file.name for file in images}
    results, own, skipped = set(), set(), set()
    for file in images:
        progress.check()
        real = Path(os.path.realpath(file))
        record = Records(real.parent).last(real.name)
        if record and record.kind == SUMMARY_KIND:
            results.add(file)
            skipped.add(file)
            continue
        if (made_by := embedded_recipe(real)) is None:
            if not (record and record.describes(real)):
                continue
            made_by = record.settings.recipe  # A table has no place for one.
        results.add(file)
        stem, word = stem_and_word(real.name)
        if respelled(made_by) == recipe or (real.parent == folder and word in words):
            own.add(file)
        sources = {s.path for s in record.sources if Path(s.path).exists()} if record else set()
        if sources & reals if sources else stem in stems:  # By its name, if the image has moved.
            skipped.add(file)
    for found in listing.found.values():
        meant = results.issuperset(found)
        skipped |= (own if meant else results).intersection(found) - listing.named
    return skipped | own if len(own) < len(images) else skipped
