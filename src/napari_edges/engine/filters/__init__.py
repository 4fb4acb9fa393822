"""Linear filters, and the structure tensor that combines their channels."""
