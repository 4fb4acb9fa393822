"""Fibers, vessels, cracks and other lines."""
