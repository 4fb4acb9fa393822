"""From edges and gradients to labeled objects, one frame at a time, on SciPy and scikit-image."""
