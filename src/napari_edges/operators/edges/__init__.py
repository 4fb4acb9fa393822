"""Edge maps, edge points and contours, and how each is found in a lazy image."""
