"""Scenario files: reading them, filling in their defaults, and running their models."""
