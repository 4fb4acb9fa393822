"""One module for each file format, as `io/table.py` lists them.

A reader has `read(path, limit)`. If a file can hold several images, it has instead the context
manager `opened(path, limit)`, which gives a list of `Series`.
"""
