"""Applies a recipe to an export's cells. All that decides a number is here, and nothing guesses."""
