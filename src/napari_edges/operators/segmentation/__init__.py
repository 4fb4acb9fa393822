"""Finding objects, and measuring them."""
