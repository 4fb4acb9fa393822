"""The Start here widget, which leads through the other widgets."""
