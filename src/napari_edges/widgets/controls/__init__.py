"""A control for each type of parameter."""
