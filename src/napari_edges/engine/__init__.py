"""The compiled loops, and the driver that owns dtype, borders, missing values and threads."""
