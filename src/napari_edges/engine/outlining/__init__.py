"""Outlines that a person guides: the live wire of `trace`, and the moving borders of `snap`."""
