"""Center lines and their widths. `tracing.py` puts the steps together.

From `candidates.py` on, lengths and points are in pixels of the finest axis, and lines are bright.
"""
