"""Dagster assets, checks, jobs and schedules: thin wrappers over the plain functions."""
