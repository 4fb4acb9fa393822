"""Which files and images a run takes, and reading them."""
