"""The formats of figures and plots."""

from pathlib import Path

from ..core.errors import InputError
from ..core.files import FilePath

ENDINGS = (".png", ".svg")
#: What journals ask for.
DOTS_PER_INCH = 300


def is_svg(path: FilePath) -> bool:
    """Otherwise it is a PNG. Any other name is an error."""
    if (ending := Path(path).suffix.lower()) not in ENDINGS:
        raise InputError(f"cannot save a picture as {Path(path).name}", "end it in .png or .svg")
    return ending == ".svg"
