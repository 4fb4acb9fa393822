"""A step on the part of a layer that is in view."""
