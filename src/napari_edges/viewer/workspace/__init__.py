"""Saving all that a viewer holds in one file, and bringing it back."""
