"""Changes to a workspace's input files, as a person would make them: checked first, and undoable."""
