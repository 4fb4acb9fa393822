"""What is measured of labeled objects, in parts that add up across the blocks of a frame."""
