"""The public functions, one subject a module."""
