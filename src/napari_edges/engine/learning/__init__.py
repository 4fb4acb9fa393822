"""Learning objects from outlines: a cascade of small nets on derivatives at several scales.

Arrays of features are ``(features, pixels)`` in float32, so that a vector holds neighboring pixels.
"""
