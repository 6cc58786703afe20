"""What each command does and prints. `pipelines.cli` imports these only when they run."""
