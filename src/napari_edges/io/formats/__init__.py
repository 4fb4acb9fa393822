"""One module for each file format. A reader has `read(path, limit)`."""
