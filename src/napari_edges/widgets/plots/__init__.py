"""The small plots on forms."""
