"""A results folder as one web page. `page.write_report` writes it."""
