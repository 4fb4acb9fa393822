"""The ``napari-edges`` command. It needs no Qt and no display."""
