"""Which layer was made from which, and how all are kept up to date."""
