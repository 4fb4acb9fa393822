"""Finding the objects of one frame, or of a window on it.

`estimate.py` makes all choices that concern the whole frame, from a sample. The rest is local,
except that `merit.py` compares the objects with each other. Lengths are in pixels of the finest
axis. Constants were chosen on every second image of the sets that `docs/accuracy.md` lists.
"""
