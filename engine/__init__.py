"""The models: polars frames and typed parameters in, frames out. No files, clock or network.

Start at `engine.model.estimate`. Section numbers refer to MSI's Impact 2 methodology paper,
version 5 (2018), unless a module names another paper.
"""
