"""Install napari-edges in a new environment outside the checkout, and use it there.

"git" installs the last commit; "wheel" and "sdist" are built from the files as they are.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROGRAMS = "Scripts" if sys.platform == "win32" else "bin"


def run(*command: str | Path, folder: Path) -> None:
    # Either variable could lead Python to files that the install lacks.
    variables = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "NUMBA_CACHE_DIR")}
    if subprocess.run(command, cwd=folder, env=variables).returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}")


def uv(*arguments: str | Path, folder: Path) -> None:
    run(sys.executable, "-m", "uv", "--quiet", *arguments, folder=folder)


def requirement(source: str, folder: Path) -> str | Path:
    if source == "git":
        return f"git+{ROOT.as_uri()}"
    uv("build", f"--{source}", "--out-dir", "dist", ROOT, folder=folder)
    (built,) = (folder / "dist").glob("napari_edges-*")
    if source == "wheel":
        check_contents(built)
    return built


def check_contents(wheel: Path) -> None:
    """The wheel holds the source, the manual, the manifest and the license, and nothing else."""
    source = ROOT / "src"
    patterns = "*.py", "*.pyi", "*.css", "*.js", "*.jpg"
    code = [path for pattern in patterns for path in source.rglob(pattern)]
    metadata = "-".join(wheel.name.split("-")[:2]) + ".dist-info"
    expected = {
        *(path.relative_to(source).as_posix() for path in code),
        *(f"napari_edges/manual/{page.name}" for page in (ROOT / "docs").glob("*.md")),
        "napari_edges/py.typed",
        "napari_edges_manifest/napari.yaml",
        *(f"{metadata}/{name}" for name in ("METADATA", "RECORD", "WHEEL", "entry_points.txt")),
        f"{metadata}/licenses/LICENSE",
    }
    with zipfile.ZipFile(wheel) as archive:
        found = set(archive.namelist())
    if found != expected:
        sys.exit(f"the wheel lacks {sorted(expected - found)} and adds {sorted(found - expected)}")


def check(source: str, folder: Path) -> None:
    package = requirement(source, folder)
    uv("venv", "--python", sys.executable, "environment", folder=folder)
    install = ("pip", "install", "--python", "environment")
    python = folder / "environment" / PROGRAMS / "python"
    use = shutil.copy(ROOT / "scripts" / "use_install.py", folder)
    # Qt comes second, which shows that the library and the command do without it.
    uv(*install, package, folder=folder)
    run(python, use, "library", folder=folder)
    uv(*install, "napari[pyqt6]", folder=folder)
    run(python, use, "plugin", folder=folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="+", choices=["wheel", "sdist", "git"])
    for source in parser.parse_args().sources:
        with tempfile.TemporaryDirectory(prefix="napari-edges ") as folder:
            check(source, Path(folder))
        print(f"{source}: the library, the command and the plugin work", flush=True)


if __name__ == "__main__":
    main()
