"""Assembles the DuckDB file from its SQL definitions, and reads it."""
