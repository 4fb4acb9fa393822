"""Dimensions: fitted shapes, the relations between them, their tolerances, and alignment."""
