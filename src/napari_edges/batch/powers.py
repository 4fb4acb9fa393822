"""The power of length in the values that steps read and give: -1 for a slope."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from ..core.errors import InputError
from ..io.provenance import embedded_recipe
from ..pipeline import recipe
from ..pipeline.bind import powers_read
from ..pipeline.step import Step
from .names import stem_and_word, steps_by_word
from .records import Records


@lru_cache(maxsize=64)
def step_in(text: str, word: str) -> tuple[Step, int] | None:
    """A recipe's step that writes `word`, or else its only one, and the power that it reads."""
    with suppress(InputError):
        steps = recipe.parse(text.encode()).steps
        if step := steps_by_word(steps).get(word, None if steps[1:] else steps[0]):
            return step, powers_read(steps, {})[step.name]
    return None


def power_in(path: Path) -> int:
    """That of a file's values, which has one only if it is an earlier result."""
    text = embedded_recipe(path)
    if not (text and (found := step_in(text, stem_and_word(path.name)[1]))):
        return 0
    (step, power), record = found, Records(path.parent).last(path.name)
    return step.operator.result_power((record and record.power) or power, step.parameters)
