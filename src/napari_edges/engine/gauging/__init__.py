"""Dimensions from edges: fitted shapes, their uncertainty, and the pose of a part."""
