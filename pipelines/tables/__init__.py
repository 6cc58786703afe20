"""Any file or frame into a table of text, and its cells into names, years and numbers."""
