"""From layers to snapshots that another thread can read."""
