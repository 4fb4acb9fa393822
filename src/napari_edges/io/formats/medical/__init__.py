"""The formats of medical scanners."""
