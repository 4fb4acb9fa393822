"""Recipes: steps as data, their files, and the scripts that do the same. No viewer is needed."""
