"""What the program says to its user, whoever shows it: problems, progress, and text made safe."""
