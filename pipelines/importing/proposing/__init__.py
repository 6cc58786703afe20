"""Guesses a recipe from an export, and asks where it cannot. Nothing here decides a number."""
