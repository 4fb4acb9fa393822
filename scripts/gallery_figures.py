"""Run the gallery's scripts, and save their figures in the folder that is named."""

import runpy
import sys
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt

SCRIPTS = sorted((Path(__file__).parents[1] / "examples" / "gallery").glob("*.py"))


def draw(script: Path, folder: Path) -> dict:
    """It returns the script's variables."""
    plt.switch_backend("agg")
    with mock.patch.object(plt, "show"):
        names = runpy.run_path(str(script), run_name="__main__")
    names["figure"].savefig(
        folder / f"{script.stem}.jpg", dpi=100, pil_kwargs={"quality": 80, "optimize": True}
    )
    plt.close(names["figure"])
    return names


if __name__ == "__main__":
    for each in SCRIPTS:
        draw(each, Path(sys.argv[1]))
