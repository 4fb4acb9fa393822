"""The types of results, and the classes of those that are no image."""
