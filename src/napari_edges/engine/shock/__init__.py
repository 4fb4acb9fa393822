"""The steps of the shock filters."""
