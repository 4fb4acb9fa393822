"""Corrections by hand, kept apart from the automatic result and carried over to the next one."""
