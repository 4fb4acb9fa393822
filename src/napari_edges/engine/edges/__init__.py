"""From a gradient to edges: non-maximum suppression, hysteresis, and sub-pixel curves."""
