"""From labeled objects to a table, to their compartments, and to a selection of them."""
