"""The cues of `boundaries`, and their product."""
