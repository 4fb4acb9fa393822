"""What result layers are called: "edges: coins", and then "#2 edges: coins".

napari cuts the middle out of a long name, so what tells layers apart comes first.
"""

import itertools
import re
from collections.abc import Iterable, Sequence

from napari.layers import Layer

from ...pipeline.step import Step
from .provenance import LINKS


def title_of(step: Step) -> str:
    """The name that a step was given, or else its operator's title."""
    is_generic = re.fullmatch(rf"{step.operator.name}(_\d+)?", step.name)
    return step.operator.title if is_generic else step.name


def origin_of(layers: Sequence[Layer]) -> str:
    """The name of the nearest layer behind these that no step has named."""
    while len(layers) == 1 and (link := LINKS.get(layers[0])) and link.label == layers[0].name:
        layers = [link.reads[name] for name in link.step.inputs]
    return joined([origin_of([x]) for x in layers]) if layers[1:] else str(layers[0].name)


def joined(origins: Sequence[str]) -> str:
    """For several channels, the words that their names begin with, or else all the names."""
    words = zip(*(each.split(" ") for each in origins), strict=False)
    shared = [alike[0] for alike in itertools.takewhile(lambda x: len(set(x)) == 1, words)]
    return " ".join(shared) or " + ".join(dict.fromkeys(origins))


def layer_name(title: str, origin: str, taken: Iterable[str], before: str = "") -> str:
    """It starts unlike the names that are `taken`, or else as it did `before`."""
    if kept := re.match(rf"(#\d+ )?{re.escape(title)}: ", before):
        return kept[0] + origin
    used = {name.partition(": ")[0] for name in taken if ": " in name}
    starts = itertools.chain([title], (f"#{number} {title}" for number in itertools.count(2)))
    return f"{next(start for start in starts if start not in used)}: {origin}"
