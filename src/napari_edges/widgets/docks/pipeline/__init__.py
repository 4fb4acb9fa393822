"""The Pipeline widget."""
