"""Warnings about data that can be used but looks wrong. A warning never changes a figure."""
