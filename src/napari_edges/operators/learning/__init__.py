"""Learning from outlines: `train` makes a model, and `predict` applies one."""
