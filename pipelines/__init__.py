"""From files to the warehouse and its reports. Each folder is a stage; see docs/architecture.md."""

from pipelines import moved

__version__ = "0.1.0"

moved.install()
