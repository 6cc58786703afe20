"""Results to pages and workbooks. Nothing here computes an impact."""
