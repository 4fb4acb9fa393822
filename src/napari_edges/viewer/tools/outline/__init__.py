"""Outlining and correcting by hand, in the plane that is in view."""
