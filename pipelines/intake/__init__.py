"""Reads and checks the files that users keep in a workspace."""
