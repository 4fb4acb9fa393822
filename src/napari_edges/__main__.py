"""``python -m napari_edges`` is the ``napari-edges`` command."""

from .cli.commands import main

if __name__ == "__main__":
    main(prog_name="napari-edges")
