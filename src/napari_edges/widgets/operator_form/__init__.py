"""The one form that runs any operator, built from its declaration."""
