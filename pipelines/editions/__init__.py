"""Editions of defaults: deriving, checking, storing and comparing them."""
