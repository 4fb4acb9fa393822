"""Derivatives at several scales, in one pass over the image."""
