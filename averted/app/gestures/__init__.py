"""What the user can do to the cell that she has chosen on her sheet, each as a step of the draft."""
