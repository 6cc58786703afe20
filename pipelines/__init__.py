"""From files to the warehouse and its reports: intake, editions, Dagster assets, commands."""

__version__ = "0.1.0"
