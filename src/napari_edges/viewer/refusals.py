"""The errors that users are told in a sentence. Any other is a bug, and keeps its traceback."""

#: Operators raise the first three, and a lazy layer whose file is gone the last.
REFUSALS = (ValueError, TypeError, MemoryError, OSError)
