"""What the measuring operators return, where that is no image."""
